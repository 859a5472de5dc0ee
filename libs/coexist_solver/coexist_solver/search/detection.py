"""The highest guaranteed SNR: alternate between the radar's filters and the links' transceivers.

For a fixed filter, the SNR at an angle is in inverse proportion to the *disturbance*: noise, plus
an interference of the usual form. A round minimises Σ weight·disturbance/(its present value) over
the angles, which is Σ weight·log(disturbance) to first order. The weights then move to the angles
that are worst off. The result is the certified design with the highest least SNR.

The search takes the logarithm of that sum, so the sum includes noise. Without noise, the logarithm
would fall without end as a beam nears a filter's null, and the search would give up rate for it.
"""

from typing import NamedTuple

import numpy as np

from ..bounds.floor import interference_floor
from ..bounds.radar_snr import SnrGuarantee, WorstCaseSnr
from ..descent.lagrangian import State
from ..descent.loop import descend
from ..linalg import Array
from ..models.base import Model
from ..problem import Problem, Transceivers
from ..solution import Solution
from .continuation import COARSE, refine, solution_of
from .least_interference import model_of, or_from_start
from .phases import Outcome, first_stage, search, search_further
from .restarts import first_starts
from .warm_start import starts_near, with_streams

# More rounds and angles take longer, and can raise the SNR a little further.
_ROUNDS, _PATIENCE = 10, 3  #: The most rounds in all, and in a row without a gain.
_TOLERANCE = (
    2e-3  #: A gain is at least this fraction of the decibels that the links cost the radar,
)
_ROUNDING = 1e-7  #: plus this fraction of the SNR.
_ANGLES, _LEAST_WEIGHT = 6, 1e-3  #: The most angles in a round, and their least relative weight.
#: Of the soft minimum, over the `interference_fraction`. Higher is steadier, and less exact.
_TEMPERATURE, _LEAST_TEMPERATURE = 0.05, 1e-12
#: The noise in a round's sum is at most this fraction of the least total interference. The whole
#: noise of a distant radar would leave the logarithm too flat to minimise.
_MOST_NOISE = 0.01


class _Candidate(NamedTuple):
    solution: Solution
    guarantee: SnrGuarantee

    @property
    def snr(self) -> float:
        return float(self.guarantee.snr.min())


def maximise_worst_case_snr(
    problem: Problem, radar: WorstCaseSnr, effort: float = 1, start: Transceivers | None = None
) -> Solution:
    """Maximise the least SNR that `radar` is guaranteed, over the angles that it watches.

    The search begins from the design of :func:`.minimise_interference`, and never does worse. An
    `effort` above 1 and a `start` each add runs to the usual ones, so they can only gain.
    """
    model, floor = model_of(problem), interference_floor(problem)
    usual, outcome = search(model, floor, min(effort, 1))
    further, outcome = search_further(model, usual, outcome, effort)
    runs = [(solution_of(model, usual, outcome), usual)]
    if further is not usual:
        runs.append((solution_of(model, further, outcome), further))
    quietest = or_from_start(model, runs[-1][0], start)._replace(floor=floor)
    if not radar.quiet_snr.min() > 0:
        return quietest

    model.budget.extend(0.5)
    noise = min(radar.noise, _MOST_NOISE * runs[0][0].certificate.interference)
    rounds = _Rounds(model, radar, noise)
    found = [each for solution, state in runs for each in rounds.from_design(solution, state)]
    if found:
        # Filters that null the present beams give them no reason to turn, so a second run starts
        # from the filters for a silent network.
        silent = radar.guarantee(problem, 0 * quietest.transceivers.V)
        found += rounds.alternate(None, silent)
        if effort > 1:
            found += rounds.alternate(None, silent, effort=effort)
    if start is not None:
        given = Solution.of(problem, with_streams(problem, start, problem.streams.max()))
        found += rounds.from_design(given) + rounds.from_design(quietest)
    if not found:
        return quietest

    best, history = found[0], [found[0].solution.certificate.interference]
    for candidate in found:
        if candidate.snr > best.snr:
            best = candidate
            history.append(best.solution.certificate.interference)
    reason = "the guaranteed SNR stopped rising"
    return best.solution._replace(history=history, stop_reason=reason, floor=floor)


class _Rounds(NamedTuple):
    """Runs of the alternation. Each filter hears `noise`, in the unit of the interference."""

    model: Model
    radar: WorstCaseSnr
    noise: float

    def from_design(self, solution: Solution, state: State | None = None) -> list[_Candidate]:
        """A design and those that follow from it, or none if the design is not feasible."""
        if not (first := self._candidate(solution)):
            return []
        if state is None:
            state = starts_near(self.model, solution.transceivers, COARSE.smoothing)
        return [first, *self.alternate(state, first.guarantee, first.snr)]

    def alternate(
        self, state: State | None, guarantee: SnrGuarantee, best_snr: float = 0, effort: float = 1
    ) -> list[_Candidate]:
        """Successive designs for the filters of `guarantee`, from `state` or from a fresh start.

        The part of `effort` above 1 goes to restarts in the first round.
        """
        found, weights, idle = [], _soft_minimum(guarantee), 0
        for round_ in range(_ROUNDS):
            if not self.model.budget.over_half_left:
                break
            model = self._weighted_model(guarantee, weights)
            if state is not None and state.n_starts:
                state = descend(model, state, COARSE)
            else:
                state = first_stage(model, first_starts(model))
            state = refine(model, state) if state.n_starts else state
            if not round_:
                state, _ = search_further(model, state, Outcome.CONVERGED, effort)
            if not (last := self._candidate(solution_of(model, state))):
                break
            found.append(last)
            guarantee = last.guarantee
            loss = np.log(self.radar.quiet_snr.min() / last.snr)
            idle = 0 if last.snr > best_snr * (1 + _TOLERANCE * loss + _ROUNDING) else idle + 1
            if idle >= min(len(model.outputs), _PATIENCE):
                break
            best_snr = max(best_snr, last.snr)
            weights += (_soft_minimum(guarantee) - weights) / (round_ + 2)  # a running mean
        return found

    def _weighted_model(self, guarantee: SnrGuarantee, weights: Array) -> Model:
        """The model whose objective is a round's sum, over the angles of the largest `weights`."""
        chosen = np.argsort(-weights, kind="stable")[:_ANGLES]
        chosen = chosen[weights[chosen] > _LEAST_WEIGHT * weights.max()]
        scale = np.sqrt(weights / guarantee.disturbance)[chosen]
        scale /= scale.max()
        outputs = guarantee.rows[chosen] * scale[:, None, None, None]
        radii = np.outer(scale, self.model.problem.to_radar_radii)
        return self.model.with_objective(outputs, radii, self.noise * float(scale @ scale))

    def _candidate(self, solution: Solution) -> _Candidate | None:
        """The design with the SNR that it guarantees, or None if it is not feasible."""
        if not solution.certificate.feasible:
            return None
        return _Candidate(solution, self.radar.guarantee(solution.problem, solution.transceivers.V))


def _soft_minimum(guarantee: SnrGuarantee) -> Array:
    """Weights that sum to 1, on the angles so near the worst that the design can reorder them."""
    lead = np.log(guarantee.snr / guarantee.snr.min())
    fraction = guarantee.interference_fraction[lead.argmin()]
    weights = np.exp(-lead / (_TEMPERATURE * fraction + _LEAST_TEMPERATURE))
    return weights / weights.sum()
