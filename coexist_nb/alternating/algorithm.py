"""Algorithm 2: alternate between the precoders and the receivers, judged by the certificate.

The paper's first step needs a feasible point, so a feasibility phase comes before it. No answer of
a solver is trusted: a round counts only if the certificate finds that it is an improvement.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from coexist_solver import (
    Certificate,
    Problem,
    Solution,
    Transceivers,
    certify,
    interference_floor,
    mmse_receivers,
    out_of_reach,
    whitened_channels,
)

from ..common import Array
from .limits import exact_links, perfect_csi
from .lmi import unpadded
from .printed import STACKED
from .sdp import COMPACT
from .steps import LEAST_RATE, Form, precoder_step, receiver_step

#: The most rounds in each phase.
MAX_ROUNDS = 50
#: A phase ends when a round improves its objective by less than this fraction.
TOLERANCE = 1e-4
#: Fractions of a precoder step to try. The step is convex, so a part of it can mend a rough answer.
_FRACTIONS = (1.0, 0.9, 0.5, 0.1)
#: The feasibility phase gives up when, at this many times its present pace, it would still fail.
_OPTIMISM = 3.0
#: In the second start, each stream has this fraction of the power of the one before it.
_TAPER = 1e-3

_Judged = tuple[Transceivers, Certificate]


class _Run(NamedTuple):
    transceivers: Transceivers
    history: list[float]  #: worst-case interference after each round, in the problem's unit
    stop_reason: str
    discarded_steps: int  #: as in :class:`.Design`


def solve(
    problem: Problem, method: str, solver: str, full_power: bool = False
) -> tuple[Solution, int]:
    """Run Algorithm 2, and count the steps that the certificate refused.

    The history starts at the first feasible design, and is empty if there is none. With perfect CSI
    there is no LMI to make compact: the precoder step is a second-order cone programme, and the
    best receivers have a closed form.
    """
    form = STACKED if method == "printed" or perfect_csi(problem) else COMPACT
    run = _serve_live_links(problem, form, solver, full_power)
    solution = Solution.of(problem, run.transceivers, run.history, run.stop_reason)
    return solution._replace(floor=interference_floor(problem)), run.discarded_steps


def _serve_live_links(problem: Problem, form: Form, solver: str, full_power: bool) -> _Run:
    V = right_singular_start(problem)
    directions = np.linalg.norm(V, axis=1).max(axis=1)
    gains = np.linalg.norm(problem.channels[problem.own] @ V, axis=(1, 2))
    live = gains > problem.radii[problem.own] * directions
    from_start = _from_full_power if full_power else _from_either_start
    if live.all():
        return from_start(problem, form, solver)

    # An error can cancel the whole signal of some links. They stay silent and the rest are served.
    point = _silence(problem)
    if live.any():
        rest = problem.with_links(live)
        for whole, part in zip(point, from_start(rest, form, solver).transceivers, strict=True):
            whole[live] = part
    return _Run(point, [], "the error ball of a link holds a channel that carries no signal", 0)


def right_singular_start(problem: Problem, taper: float = 1.0) -> Array:
    """Precoders (links, M, d) along the right singular vectors of each link's own channel.

    Each stream has `taper` times the power of the one before it. The total is twice what the link
    would need alone, since from full power the bound of Lemma 3 lets the power fall only a little
    in each round.
    """
    point, channels = _silence(problem), whitened_channels(problem)
    for link, node in enumerate(problem.node):
        V = unpadded(problem, point, link)[0]
        M, d = V.shape
        _, gains, right = np.linalg.svd(channels[link, :, :M])
        fractions = taper ** np.arange(d)
        limit = problem.power_limits[node] / fractions.sum()
        powers = limit * np.logspace(-40, 0, 4001)
        rates = np.log1p(np.outer(powers, fractions * gains[:d] ** 2)).sum(axis=1)
        needed = np.interp(max(problem.targets[link], LEAST_RATE), rates, powers)
        V[:] = right[:d].conj().T * np.sqrt(min(2 * needed, limit) * fractions)
    return problem.within_power_limits(point.V)


def _from_full_power(problem: Problem, form: Form, solver: str) -> _Run:
    """The paper does not say what power it starts from, and this is one reading."""
    V = right_singular_start(problem)
    fractions = problem.power_limits[problem.node] / problem.sends.sum(axis=1)[problem.node]
    V *= (np.sqrt(fractions) / np.linalg.norm(V, axis=(1, 2)))[:, None, None]
    return _alternate(problem, problem.within_power_limits(V), form, solver)


def _silence(problem: Problem) -> Transceivers:
    links, _, N, M = problem.channels.shape
    d = problem.streams.max()
    weights = np.tile(np.eye(d, dtype=complex), (links, 1, 1))
    return Transceivers(np.zeros((links, M, d), complex), np.zeros((links, N, d), complex), weights)


def _rate_fraction(problem: Problem, certificate: Certificate) -> float:
    """The least fraction of its target that any link is guaranteed."""
    return float((certificate.rates / problem.targets).min())


def _from_either_start(problem: Problem, form: Form, solver: str) -> _Run:
    """Equal streams can fill every receiver with interference. Then start again with one each."""
    first = _alternate(problem, right_singular_start(problem), form, solver)
    if first.history or problem.streams.max() == 1 or out_of_reach(problem).any():
        return first
    second = _alternate(problem, right_singular_start(problem, _TAPER), form, solver)
    return max(
        first, second, key=lambda run: _rate_fraction(problem, certify(problem, run.transceivers))
    )


def _alternate(problem: Problem, V: Array, form: Form, solver: str) -> _Run:
    def closer(new: Certificate, old: Certificate) -> bool:
        return _rate_fraction(problem, new) > _rate_fraction(problem, old)

    def quieter(new: Certificate, old: Certificate) -> bool:
        accepted.append(new.feasible and new.interference <= old.interference)
        return accepted[-1]

    accepted: list[bool] = []
    point, certificate = _best_receivers(problem, mmse_receivers(problem, V), form, solver)
    reason = f"the feasibility phase reached its limit of {MAX_ROUNDS} rounds"
    for left in reversed(range(MAX_ROUNDS)):
        if certificate.feasible:
            break
        before = _rate_fraction(problem, certificate)
        better = _round(problem, point, certificate, closer, form, solver)
        if better is None:
            reason = "the solver found no design closer to the targets"
            break
        point, certificate = better
        now = _rate_fraction(problem, certificate)
        if left and before > 0 and np.log(now / before) * _OPTIMISM * left < -np.log(now):
            reason = "the feasibility phase levelled off below the targets"
            break
    if not certificate.feasible:
        return _Run(point, [], reason, 0)

    history, reason = [certificate.interference], "converged"
    while history[-1] > 0:
        if len(history) == MAX_ROUNDS:
            reason = f"reached the limit of {MAX_ROUNDS} rounds"
            break
        better = _round(problem, point, certificate, quieter, form, solver)
        if better is None:
            reason = "the solver found no better certified design"
            break
        point, certificate = better
        history.append(certificate.interference)
        if history[-2] - history[-1] <= TOLERANCE * history[-2]:
            break
    return _Run(point, history, reason, accepted.count(False))


def _round(
    problem: Problem,
    point: Transceivers,
    certificate: Certificate,
    improves: Callable[[Certificate, Certificate], bool],
    form: Form,
    solver: str,
) -> _Judged | None:
    """Steps II.A to II.C, or None if they give nothing that the certificate accepts."""
    proposed = precoder_step(problem, point, certificate, form, solver)
    if proposed is None:
        return None
    for fraction in _FRACTIONS:
        V = problem.within_power_limits(point.V + fraction * (proposed - point.V))
        moved, verdict = _best_receivers(problem, point._replace(V=V), form, solver)
        if improves(verdict, certificate):
            return moved, verdict
    return None


def _best_receivers(problem: Problem, point: Transceivers, form: Form, solver: str) -> _Judged:
    """The receiver step, from the present receivers or the MMSE ones, whichever are better."""
    nominal = mmse_receivers(problem, point.V)
    if exact_links(problem):
        return nominal, certify(problem, nominal)
    point = _better_of(problem, point, nominal)
    point = _better_of(problem, point, receiver_step(problem, point, form, solver) or point)
    return point, certify(problem, point)


def _better_of(problem: Problem, first: Transceivers, second: Transceivers) -> Transceivers:
    """For each link, the receiver that guarantees more. The precoders must be the same."""
    wins = (certify(problem, second).rates > certify(problem, first).rates)[:, None, None]
    return first._replace(C=np.where(wins, second.C, first.C), B=np.where(wins, second.B, first.B))
