"""Problem (P1.A): alternate between the radar's filters and the cell's transceivers.

For a fixed filter, the SNR at angle k is in proportion to 1/Dₖ, where the disturbance Dₖ is noise
plus an interference Iₖ of the usual form. A round minimises Σ aₖIₖ/Dₖ with D held still, which is
Σ aₖ log Dₖ to first order. The weights a then move to the angles that are worst off. The result is
the design with the highest least SNR, of those that the certificate accepts.
"""

from typing import NamedTuple

import numpy as np

from ..common import Array
from ..robust.certificate import certify, within_power_limits
from ..robust.guaranteed_snr import SnrGuarantee, WatchedAngles
from ..robust.problem import Problem, Run, Transceivers
from .continuation import STAGES, refine
from .lagrangian import State
from .model import Model
from .descent import descend
from .search import as_run, first_stage, first_starts, model_of, search

# More rounds and angles take longer, and can raise the SNR a little further.
_ROUNDS, _PATIENCE = 10, 3  #: The most rounds in all, and in a row without a gain.
_TOLERANCE = 2e-3  #: A gain is at least this share of the decibels that the cell costs the radar,
_ROUNDING = 1e-7  #: plus this share of the SNR.
_ANGLES, _LEAST_WEIGHT = 6, 1e-3  #: The most angles in a round, and their least relative weight.
#: Of the soft minimum, over the cell's share of D. Higher is steadier, but less true to the worst.
_TEMPERATURE, _LEAST_TEMPERATURE = 0.05, 1e-12


class _Candidate(NamedTuple):
    state: State
    transceivers: Transceivers
    guarantee: SnrGuarantee
    interference: float

    @property
    def snr(self) -> float:
        return float(self.guarantee.snr.min())


def maximise_snr(problem: Problem, floor: float, watched: WatchedAngles) -> Run:
    """Maximise the least guaranteed SNR, starting from the design of least interference."""
    model = model_of(problem)
    state, reason = search(model, floor)
    best = _certified(model, state, watched)
    if best is None or not watched.quiet_snr.min() > 0:
        return as_run(model, state, reason)

    history = [best.interference]
    # Filters that dodge the present beams give them no reason to turn, so a second run starts
    # from the filters for a silent cell.
    silent = watched.guarantee(problem, 0 * best.transceivers.V)
    for start, guarantee in ((best, best.guarantee), (None, silent)):
        for found in _alternate(model, watched, start, guarantee):
            if found.snr > best.snr:
                best = found
                history.append(best.interference)
    return Run(best.transceivers, history, "the guaranteed SNR stopped rising")


def _alternate(
    base: Model, watched: WatchedAngles, last: _Candidate | None, guarantee: SnrGuarantee
) -> list[_Candidate]:
    """Successive designs from `last`, or from a fresh start if that is None."""
    problem, found = base.problem, []
    weights, top, idle = _soft_minimum(guarantee), last.snr if last else 0.0, 0
    for round_ in range(_ROUNDS):
        chosen = np.argsort(-weights, kind="stable")[:_ANGLES]
        chosen = chosen[weights[chosen] > _LEAST_WEIGHT * weights.max()]
        scale = np.sqrt(weights / guarantee.disturbance)[chosen]
        scale /= scale.max()
        rows = guarantee.rows[chosen] * scale[:, None, None, None]
        model = Model(problem, base.d, rows, np.outer(scale, problem.radar_radii))
        if last:
            state = descend(model, last.state, STAGES[0])
        else:
            state = first_stage(model, first_starts(model))
        last = _certified(model, refine(model, state) if len(state.z) else state, watched)
        if last is None:
            break
        found.append(last)
        guarantee = last.guarantee
        loss = np.log(watched.quiet_snr.min() / last.snr)
        idle = 0 if last.snr > top * (1 + _TOLERANCE * loss + _ROUNDING) else idle + 1
        if idle >= min(len(chosen), _PATIENCE):
            break
        top = max(top, last.snr)
        weights += (_soft_minimum(guarantee) - weights) / (round_ + 2)  # a running mean
    return found


def _soft_minimum(guarantee: SnrGuarantee) -> Array:
    """Weights that sum to 1, on the angles so near the worst that the design can reorder them."""
    lead = np.log(guarantee.snr / guarantee.snr.min())
    weights = np.exp(-lead / (_TEMPERATURE * guarantee.share[lead.argmin()] + _LEAST_TEMPERATURE))
    return weights / weights.sum()


def _certified(model: Model, state: State, watched: WatchedAngles) -> _Candidate | None:
    """The state's design with the SNR that it guarantees, or None if it is not feasible."""
    problem = model.problem
    found = as_run(model, state, "").transceivers
    found = found._replace(V=within_power_limits(problem, found.V))
    certificate = certify(problem, found)
    if not certificate.feasible:
        return None
    guarantee = watched.guarantee(problem, found.V)
    return _Candidate(state, found, guarantee, interference=certificate.interference)
