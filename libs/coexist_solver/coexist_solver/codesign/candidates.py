"""The choice between a co-design and the fixed radars that it must never be worse than."""

import math
from typing import NamedTuple

from ..bounds.floor import interference_floor
from ..linalg import Array, identity
from ..problem import Transceivers
from ..search.least_interference import minimise_interference
from ..search.streams import streams_to_carry
from ..solution import Solution
from .mean_snr import MeanSnr
from .search import search

#: F = I is accepted at once if it loses less than this fraction of the SNR, which is 0.01 dB.
_NEGLIGIBLE_LOSS = 0.0023
#: If the search ends short of the rates, the links are designed again for its F times these.
_AMPLITUDES = (1, 0.1, 1e-3)
_WORK = 0.3  #: Of the usual `WorkBudget`, for the links alone and for each such repair.
_DESIGNED = "the radar is designed too"


class _Candidate(NamedTuple):
    solution: Solution
    gain: float  #: the mean SNR over that of a radar alone

    @property
    def feasible(self) -> bool:
        return self.solution.certificate.feasible

    def beats(self, gain: float) -> bool:
        return self.feasible and self.gain >= gain


def maximise_mean_snr(
    snr: MeanSnr, projector: Array | None = None, leaks: bool = True, effort: float = 1
) -> Solution:
    """Design the radar's precoder F and the links together, for the highest mean SNR.

    The result is never worse than :func:`.minimise_interference` for F = I or for the `projector`.
    Its problem holds the F that was chosen. Its floor leaves the radar out, and so holds for any F.

    Args:
        snr: The objective, which holds the problem.
        projector: (R, R) onto the null space of the channels from the radar, if there is one.
        leaks: False if the links do not hear a radar that sends through the projector.
        effort: Multiplies the restarts beside a fixed radar. Rounded up, it is the number of
            searches over F.
    """
    floor = interference_floor(snr.problem.with_radar_precoder(None))
    return _best_candidate(snr, projector, leaks, effort).solution._replace(floor=floor)


def _best_candidate(
    snr: MeanSnr, projector: Array | None, leaks: bool, effort: float
) -> _Candidate:
    eye = identity(snr.problem.to_radar.shape[1]).astype(complex)

    # 1. A radar that sends in all directions. If that loses next to nothing, it is the answer.
    best = _fixed_radar(snr, eye, "the radar does not project", effort)
    if best.beats(1 - _NEGLIGIBLE_LOSS):
        return best

    # 2. A silent radar. If the links fail even then, no F can help them.
    silent = _fixed_radar(snr, 0 * eye, "the radar is silent", effort, is_heard=False, work=_WORK)
    V = silent.solution.transceivers.V

    # 3. The search over F, which starts from the beams beside the silent radar.
    if silent.feasible and (designed := _searched(snr, V, effort)):
        best = _better(best, _repaired(snr, designed, best, effort))
    best = _better(best, silent)

    # 4. Projection, unless the best so far beats what projection gives beside silent links.
    if projector is not None and not best.beats(float(snr.gain(0 * V, projector).value)):
        best = _better(
            best, _fixed_radar(snr, projector, "the radar projects", effort, is_heard=leaks)
        )
    return best


def _fixed_radar(
    snr: MeanSnr,
    F: Array,
    name: str,
    effort: float,
    *,
    is_heard: bool = True,
    work: float = 1,
    start: Transceivers | None = None,
) -> _Candidate:
    """The links' design of least interference beside this F. If not `is_heard`, they ignore F."""
    problem = snr.problem.with_radar_precoder(F if is_heard else None)
    found = minimise_interference(problem, effort, start, work=work)
    if not is_heard:
        problem = problem.with_radar_precoder(F)
        found = Solution.of(problem, found.transceivers, found.history, found.stop_reason)
    return _judged(snr, found, name)


def _searched(snr: MeanSnr, V: Array, effort: float) -> _Candidate | None:
    """The best of one search for each unit of `effort`, if any has a start."""
    problems = (snr.problem.with_radar_precoder(F) for F in (identity(len(snr.channels[0])), None))
    d = max(map(streams_to_carry, problems))
    results = [search(snr, V[..., :d], seed) for seed in range(math.ceil(effort))]
    found = [_judged(snr, solution, _DESIGNED) for solution in results if solution]
    return _better(*found) if found else None


def _repaired(snr: MeanSnr, designed: _Candidate, rival: _Candidate, effort: float) -> _Candidate:
    """`designed` if it is feasible, or else its radar turned down until the links can be served."""
    F, start = designed.solution.problem.radar_precoder, designed.solution.transceivers
    assert F is not None
    gain = designed.gain
    for amplitude in _AMPLITUDES:
        if not designed.feasible and not rival.beats(amplitude**2 * gain):
            designed = _fixed_radar(snr, amplitude * F, _DESIGNED, effort, work=_WORK, start=start)
    return designed


def _judged(snr: MeanSnr, solution: Solution, name: str) -> _Candidate:
    F = solution.problem.radar_precoder
    assert F is not None
    gain = float(snr.gain(solution.transceivers.V, F).value)
    return _Candidate(solution._replace(stop_reason=f"{name}; {solution.stop_reason}"), gain)


def _better(*candidates: _Candidate) -> _Candidate:
    """The feasible candidate of highest gain, or else the one that comes closest to the rates."""
    return min(candidates, key=lambda x: (False, -x.gain) if x.feasible else x.solution.sort_key)
