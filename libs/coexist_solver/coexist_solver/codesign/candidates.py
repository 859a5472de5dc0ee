"""The choice between a co-design and the two radars that it must never be worse than."""

import math
from dataclasses import replace
from typing import NamedTuple

from .. import joint
from ..common import Array, identity
from ..joint.ranking import rank
from ..joint.streams import streams_to_carry
from ..robust.certificate import within_power_limits
from ..robust.floor import interference_floor
from ..robust.problem import Run, Transceivers
from .mean_snr import MeanSnr
from .search import search

#: No design can gain more than this share of the SNR, 0.01 dB, on one that loses no more.
_NEGLIGIBLE_LOSS = 0.0023
#: If the search ends short of the rates, the cell is designed again for its F at these amplitudes.
_LEVELS = (1, 0.1, 1e-3)
_DESIGNED = "the radar is designed too"
_SHARE = 0.3  #: Of the joint method's allowance, for the cell alone and for each mending.


class Candidate(NamedTuple):
    """A design. They sort the feasible first, by their gain, and the others by their worst rate."""

    precoder: Array  #: F
    run: Run
    feasible: bool
    gain: float  #: the mean SNR over that of a radar alone
    order: tuple[bool, float]


def solve(snr: MeanSnr, projector: Array | None, leaks: bool, effort: float) -> Candidate:
    """The best design that is found.

    `projector` is None if the radar has no null space, and `leaks` says if the cell hears it.
    """
    problem, whole = snr.problem, identity(snr.problem.radar.shape[1]).astype(complex)

    def designed_for(F: Array | None, share: float = 1, start: Transceivers | None = None) -> Run:
        """With a whole `share` of the allowance, this is what design_transceivers finds."""
        fixed = replace(problem, radar_precoder=F)
        return joint.solve(fixed, interference_floor(fixed), effort, start, share)

    best = _judge(snr, whole, designed_for(whole), "the radar does not project")
    if best.feasible and best.gain > 1 - _NEGLIGIBLE_LOSS:
        return best

    alone = designed_for(None, _SHARE)
    silent = _judge(snr, 0 * whole, alone, "the radar is silent")
    if silent.feasible and (found := _searches(snr, alone, effort)):
        both = _better(*found)
        F, cell = both.precoder, both.run.transceivers
        for level in _LEVELS:
            if not both.feasible and not (best.feasible and best.gain > level**2 * both.gain):
                both = _judge(snr, level * F, designed_for(level * F, _SHARE, cell), _DESIGNED)
        best = _better(best, both)
    best = _better(best, silent)

    # Projection cannot do better than it would beside a silent cell.
    if projector is not None and not (
        best.feasible and best.gain >= snr.gain(0 * alone.transceivers.V, projector).value
    ):
        run = designed_for(projector if leaks else None)
        best = _better(best, _judge(snr, projector, run, "the radar projects"))
    return best


def _searches(snr: MeanSnr, alone: Run, effort: float) -> list[Candidate]:
    """Co-designs that start from the beams of the cell `alone`."""
    d = max(map(streams_to_carry, (snr.problem, replace(snr.problem, radar_precoder=None))))
    results = (
        search(snr, alone.transceivers.V[..., :d], seed) for seed in range(math.ceil(effort))
    )
    return [
        _judge(snr, F, Run(cell, [math.nan], "converged"), _DESIGNED)
        for cell, F in filter(None, results)
    ]


def _judge(snr: MeanSnr, F: Array, run: Run, kind: str) -> Candidate:
    problem = replace(snr.problem, radar_precoder=F)
    short, shortfall = rank(problem, run.transceivers)
    gain = float(snr.gain(within_power_limits(problem, run.transceivers.V), F).value)
    run = run._replace(stop_reason=f"{kind}; {run.stop_reason}")
    return Candidate(F, run, not short, gain, (short, shortfall if short else -gain))


def _better(*candidates: Candidate) -> Candidate:
    return min(candidates, key=lambda each: each.order)
