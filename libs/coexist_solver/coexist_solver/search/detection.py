"""Problem (P1.A): alternate between the radar's filters and the cell's transceivers.

For a fixed filter, the SNR at angle k is in proportion to 1/Dₖ, where the disturbance Dₖ is noise
plus an interference Iₖ of the usual form. A round minimises Σ aₖIₖ/Dₖ with D held still, which is
Σ aₖ log Dₖ to first order. The weights a then move to the angles that are worst off. The result is
the design with the highest least SNR, of those that the certificate accepts.

The search takes the logarithm of that sum, so the sum includes noise. Without noise, the logarithm
would fall without end as a beam nears a filter's null, and the search would give up rate for it.
"""

from typing import NamedTuple

import numpy as np

from ..common import Array
from ..robust.certificate import certify, within_power_limits
from ..robust.guaranteed_snr import SnrGuarantee, WatchedAngles
from ..robust.problem import Problem, Run, Transceivers
from .continuation import STAGES, refine
from .descent import descend
from .earlier import starts_near, with_streams
from .lagrangian import State
from .layout import Layout
from .search import (
    Outcome,
    as_run,
    first_stage,
    first_starts,
    model_of,
    or_from_start,
    search,
    search_further,
)

# More rounds and angles take longer, and can raise the SNR a little further.
_ROUNDS, _PATIENCE = 10, 3  #: The most rounds in all, and in a row without a gain.
_TOLERANCE = 2e-3  #: A gain is at least this share of the decibels that the cell costs the radar,
_ROUNDING = 1e-7  #: plus this share of the SNR.
_ANGLES, _LEAST_WEIGHT = 6, 1e-3  #: The most angles in a round, and their least relative weight.
#: Of the soft minimum, over the cell's share of D. Higher is steadier, but less true to the worst.
_TEMPERATURE, _LEAST_TEMPERATURE = 0.05, 1e-12
#: The noise in a round's sum is at most this share of the least total interference. The whole noise
#: of a distant radar would leave the logarithm too flat to minimise.
_MOST_NOISE = 0.01


class _Candidate(NamedTuple):
    transceivers: Transceivers
    guarantee: SnrGuarantee
    interference: float

    @property
    def snr(self) -> float:
        return float(self.guarantee.snr.min())


def maximise_snr(
    problem: Problem,
    floor: float,
    watched: WatchedAngles,
    effort: float = 1,
    start: Transceivers | None = None,
) -> Run:
    """Maximise the least guaranteed SNR, starting from the design of least interference.

    An `effort` above 1 and a `start` each add runs to the usual ones, so they can only gain.
    """
    model = model_of(problem)
    usual, reason = search(model, floor, effort=min(effort, 1))
    state, reason = search_further(model, usual, reason, effort)
    closest = or_from_start(model, as_run(model, state, reason), start)
    if not watched.quiet_snr.min() > 0:
        return closest

    model.allowance.extend(0.5)
    least = certify(problem, as_run(model, usual, "").transceivers).interference
    noise = min(watched.noise_w / problem.interference_unit_w, _MOST_NOISE * least)
    found = _from_state(model, watched, noise, usual)
    if state is not usual:
        found += _from_state(model, watched, noise, state)
    if found:
        # Filters that dodge the present beams give them no reason to turn, so a second run starts
        # from the filters for a silent cell.
        silent = watched.guarantee(problem, 0 * found[0].transceivers.V)
        found += _alternate(model, watched, noise, None, silent)
        if effort > 1:
            found += _alternate(model, watched, noise, None, silent, effort=effort)
    if start is not None:
        for earlier in with_streams(problem, start, problem.streams.max()), closest.transceivers:
            found += _from_transceivers(model, watched, noise, earlier)
    if not found:
        return closest

    best, history = found[0], [found[0].interference]
    for candidate in found:
        if candidate.snr > best.snr:
            best = candidate
            history.append(best.interference)
    return Run(best.transceivers, history, "the guaranteed SNR stopped rising")


def _from_state(
    model: Layout, watched: WatchedAngles, noise: float, state: State
) -> list[_Candidate]:
    """The state's design and those that follow from it, or none if it is not feasible."""
    first = _certified(model.problem, as_run(model, state, "").transceivers, watched)
    if not first:
        return []
    return [first, *_alternate(model, watched, noise, state, first.guarantee, first.snr)]


def _from_transceivers(
    model: Layout, watched: WatchedAngles, noise: float, earlier: Transceivers
) -> list[_Candidate]:
    """The same for earlier transceivers."""
    if not (first := _certified(model.problem, earlier, watched)):
        return []
    state = starts_near(model, earlier, STAGES[0].smoothing)
    return [first, *_alternate(model, watched, noise, state, first.guarantee, first.snr)]


def _alternate(
    base: Layout,
    watched: WatchedAngles,
    noise: float,
    state: State | None,
    guarantee: SnrGuarantee,
    top: float = 0.0,
    effort: float = 1,
) -> list[_Candidate]:
    """Successive designs from `state`, or from a fresh start if that is None.

    Each filter hears `noise`, in the problem's unit, and `top` is the SNR to beat. The part of
    `effort` above 1 goes to restarts in the first round.
    """
    problem, found = base.problem, []
    weights, idle = _soft_minimum(guarantee), 0
    for round_ in range(_ROUNDS):
        if not base.allowance.ample:
            break
        chosen = np.argsort(-weights, kind="stable")[:_ANGLES]
        chosen = chosen[weights[chosen] > _LEAST_WEIGHT * weights.max()]
        scale = np.sqrt(weights / guarantee.disturbance)[chosen]
        scale /= scale.max()
        rows = guarantee.rows[chosen] * scale[:, None, None, None]
        radii = np.outer(scale, problem.radar_radii)
        model = base.with_objective(rows, radii, noise * float(scale @ scale))
        if state is not None and len(state.z):
            state = descend(model, state, STAGES[0])
        else:
            state = first_stage(model, first_starts(model))
        state = refine(model, state) if len(state.z) else state
        if not round_:
            state, _ = search_further(model, state, Outcome.CONVERGED, effort)
        last = _certified(problem, as_run(model, state, "").transceivers, watched)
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


def _certified(problem: Problem, found: Transceivers, watched: WatchedAngles) -> _Candidate | None:
    """The design with the SNR that it guarantees, or None if it is not feasible."""
    found = found._replace(V=within_power_limits(problem, found.V))
    certificate = certify(problem, found)
    if not certificate.feasible:
        return None
    guarantee = watched.guarantee(problem, found.V)
    return _Candidate(found, guarantee, interference=certificate.interference)
