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


class Run(NamedTuple):
    """The result of Algorithm 2."""

    solution: Solution  #: Its history starts at the first feasible design, if there is one.
    discarded_steps: int = 0  #: how many steps the certificate refused


def solve(problem: Problem, method: str, solver: str, full_power: bool = False) -> Run:
    """Run Algorithm 2, in the form that `method` names.

    With perfect CSI there is no LMI to make compact: the precoder step is a second-order cone
    programme, and the best receivers have a closed form.
    """
    form = STACKED if method == "printed" or perfect_csi(problem) else COMPACT
    solution, discarded_steps = _serve_live_links(problem, form, solver, full_power)
    return Run(solution._replace(floor=interference_floor(problem)), discarded_steps)


def _serve_live_links(problem: Problem, form: Form, solver: str, full_power: bool) -> Run:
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
        rest = from_start(problem.with_links(live), form, solver).solution
        for whole, part in zip(point, rest.transceivers, strict=True):
            whole[live] = part
    reason = "the error ball of a link holds a channel that carries no signal"
    return Run(Solution.of(problem, point, reason=reason))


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


def _from_full_power(problem: Problem, form: Form, solver: str) -> Run:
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


def _from_either_start(problem: Problem, form: Form, solver: str) -> Run:
    """Equal streams can fill every receiver with interference. Then start again with one each."""
    first = _alternate(problem, right_singular_start(problem), form, solver)
    feasible = first.solution.certificate.feasible
    if feasible or problem.streams.max() == 1 or out_of_reach(problem).any():
        return first
    second = _alternate(problem, right_singular_start(problem, _TAPER), form, solver)
    return min(first, second, key=lambda run: run.solution.sort_key)


def _alternate(problem: Problem, V: Array, form: Form, solver: str) -> Run:
    start = _best_receivers(problem, mmse_receivers(problem, V), form, solver)
    found = _reach_targets(start, form, solver)
    return _lower_interference(found, form, solver) if found.certificate.feasible else Run(found)


def _reach_targets(now: Solution, form: Form, solver: str) -> Solution:
    """The feasibility phase: rounds that raise τ, the least fraction of a target that is met."""

    def closer(new: Certificate, old: Certificate) -> bool:
        return new.rate_fraction > old.rate_fraction

    reason = f"the feasibility phase reached its limit of {MAX_ROUNDS} rounds"
    for left in reversed(range(MAX_ROUNDS)):
        if now.certificate.feasible:
            break
        if (better := _round(now, closer, form, solver)) is None:
            reason = "the solver found no design closer to the targets"
            break
        before, after = now.certificate.rate_fraction, better.certificate.rate_fraction
        now = better
        if left and before > 0 and np.log(after / before) * _OPTIMISM * left < -np.log(after):
            reason = "the feasibility phase levelled off below the targets"
            break
    return now._replace(stop_reason=reason)


def _lower_interference(now: Solution, form: Form, solver: str) -> Run:
    """The paper's rounds, from a feasible design."""

    def quieter(new: Certificate, old: Certificate) -> bool:
        accepted.append(new.feasible and new.interference <= old.interference)
        return accepted[-1]

    accepted: list[bool] = []
    history, reason = [now.certificate.interference], "converged"
    while history[-1] > 0:
        if len(history) == MAX_ROUNDS:
            reason = f"reached the limit of {MAX_ROUNDS} rounds"
            break
        if (better := _round(now, quieter, form, solver)) is None:
            reason = "the solver found no better certified design"
            break
        now = better
        history.append(now.certificate.interference)
        if history[-2] - history[-1] <= TOLERANCE * history[-2]:
            break
    return Run(now._replace(history=history, stop_reason=reason), accepted.count(False))


def _round(
    now: Solution, improves: Callable[[Certificate, Certificate], bool], form: Form, solver: str
) -> Solution | None:
    """Steps II.A to II.C, or None if they give nothing that the certificate accepts."""
    problem, point = now.problem, now.transceivers
    proposed = precoder_step(problem, point, now.certificate, form, solver)
    if proposed is None:
        return None
    for fraction in _FRACTIONS:
        V = problem.within_power_limits(point.V + fraction * (proposed - point.V))
        moved = _best_receivers(problem, point._replace(V=V), form, solver)
        if improves(moved.certificate, now.certificate):
            return moved
    return None


def _best_receivers(problem: Problem, point: Transceivers, form: Form, solver: str) -> Solution:
    """The receiver step, from the present receivers or the MMSE ones, whichever are better."""
    nominal = mmse_receivers(problem, point.V)
    if exact_links(problem):
        return Solution.of(problem, nominal)
    point = _better_of(problem, point, nominal)
    point = _better_of(problem, point, receiver_step(problem, point, form, solver) or point)
    return Solution.of(problem, point)


def _better_of(problem: Problem, first: Transceivers, second: Transceivers) -> Transceivers:
    """For each link, the receiver that guarantees more. The precoders must be the same."""
    wins = (certify(problem, second).rates > certify(problem, first).rates)[:, None, None]
    return first._replace(C=np.where(wins, second.C, first.C), B=np.where(wins, second.B, first.B))
