"""Multi-start: which starting points to try, and when to stop looking.

The search stops early when the floor proves that little is left to gain, and otherwise restarts
until its results agree. Effort is counted, never timed, and the random numbers have fixed seeds,
so the same inputs give the same design. An `effort` below 1 cuts the budgets of restarts. One above
1 leaves this search as it is, and spends the difference afterwards, so it can only gain.
"""

import math
from enum import StrEnum

import numpy as np

from ..robust.floor import out_of_reach
from ..robust.problem import Problem, Run, Transceivers
from .allowance import Allowance
from .continuation import (
    CONTENDERS,
    SHORTCUT,
    STAGES,
    contenders,
    hopeless,
    merits,
    refine,
)
from .descent import descend
from .earlier import starts_near, state_of, with_streams
from .factored import FactoredModel
from .further import follow, follow_directly, more_starts
from .lagrangian import State
from .layout import TINY, Layout
from .model import Model, newton_cost
from .ranking import rank
from .restarts import (
    CHEAP_START,
    FIRST_ROUND,
    GLOBAL_SHARE,
    budget_of,
    restart,
    restart_at_edge,
    restart_at_random,
)
from .starts import WMMSE_ROUNDS, eigenbeams, low_leakage_beams, perturbed_beams, start_from
from .streams import streams_to_carry

_COARSE = STAGES[0]
_DB = np.log(10) / 10  #: One decibel of log I.
#: Beyond this cost of a start, many quasi-Newton steps are far quicker than a few of Newton's.
_MOST_NEWTON_COST = 150

# When to restart. A higher threshold saves time, and risks a poorer local minimum.
_OPTIMAL_GAP = 0.05 * _DB  #: This near the floor, no other start can gain more.
_SMALL_GAP = 0.5 * _DB  #: This near, other starts end at the same design unless links are coupled.
_COUPLED_PRICE = 1.5  #: Above this price, the links count as coupled.
_LARGE_GAP = 10 * _DB  #: This far above the floor, few starts may lead to the best design.
_EDGE_PRICE = 9  #: Above this price, the targets are near the highest feasible rate.
_BATCH_RATE = 0.2  #: Above this target (nats) restarts are likely, so cheap ones come at once.

_COSTLY_START, _COSTLY_CONTENDERS = 30, 2  #: Above this cost, only so many starts are refined.
_STEPS_PER_LINK = 3  #: Allowed to the first start, as many links are slow to agree on prices.


class Outcome(StrEnum):
    """Why the search stopped."""

    AT_FLOOR = "within 0.05 dB of the floor"
    NEAR_FLOOR = "converged, within 0.5 dB of the floor"
    CONVERGED = "converged, after restarts"
    RATES_SHORT = "the rates stopped rising, after restarts"
    OUT_OF_REACH = "a link cannot reach its rate even alone"
    NO_START = "channel errors can silence a link on every start"
    FROM_START = "converged, from the given start"
    KEPT_START = "nothing better than the given start was found"


def solve(
    problem: Problem,
    floor: float,
    effort: float = 1,
    start: Transceivers | None = None,
    share: float = 1,
) -> Run:
    """Minimise the worst-case interference, or else come as close to the rates as possible.

    The search gets this `share` of the usual :class:`.Allowance`.
    """
    model = model_of(problem)
    model.allowance = Allowance(share)
    return or_from_start(model, as_run(model, *search(model, floor, effort=effort)), start)


def or_from_start(model: Layout, run: Run, start: Transceivers | None) -> Run:
    """The best of `run`, the minima that `start` leads to, and `start` itself."""
    if start is None:
        return run
    model.allowance.extend(0.5)
    problem, runs = model.problem, [run]
    for best in (
        follow(model, starts_near(model, start, _COARSE.smoothing)),
        follow_directly(model, state_of(model, start, STAGES[1].smoothing)),
    ):
        if len(best.z):
            reason = Outcome.FROM_START if best.theta[0] == 0 else Outcome.RATES_SHORT
            runs.append(as_run(model, best, reason))
    given = with_streams(problem, start, problem.streams.max())
    # The last entry of a history is replaced by what the certificate finds.
    runs.append(Run(given, [math.nan], str(Outcome.KEPT_START)))
    return min(runs, key=lambda each: rank(problem, each.transceivers))


def model_of(problem: Problem) -> Layout:
    """The model whose objective is the total interference at the radar."""
    d, radar = streams_to_carry(problem), problem.radar_qr[1]
    kind = Model if newton_cost(problem, d) <= _MOST_NEWTON_COST else FactoredModel
    return kind(problem, d, radar[None], problem.radar_radii[None])


def as_run(model: Layout, best: State, reason: str) -> Run:
    """The first start of `best`, or silence if there is none."""
    if not len(best.z):
        silence = np.zeros((model.S, model.d, model.M + model.N), complex)
        return Run(model.transceivers(silence, silence[..., 0].real), [], str(reason))
    history = np.exp(best.history[0]).tolist()
    return Run(model.transceivers(best.z[0], best.gamma[0]), history, str(reason))


def search(
    model: Layout, floor: float, *, give_up: bool = True, effort: float = 1
) -> tuple[State, Outcome]:
    """The best start at full accuracy (or none), and why the search stopped.

    With `give_up`, targets that are clearly too high get less effort.
    """
    best, outcome = _search(model, floor, give_up, min(effort, 1))
    return search_further(model, best, outcome, effort, give_up=give_up)


def search_further(
    model: Layout, best: State, outcome: Outcome, effort: float, *, give_up: bool = True
) -> tuple[State, Outcome]:
    """Spend the part of `effort` above 1 on a search's result, unless its outcome is a proof."""
    if effort <= 1 or outcome in (Outcome.AT_FLOOR, Outcome.OUT_OF_REACH):
        return best, outcome
    model.allowance.extend(effort - 1)
    budget = (effort - 1) * budget_of(model, coupled=bool((best.price > _COUPLED_PRICE).any()))
    found = more_starts(model, best, budget, give_up)
    return found, outcome if found is best else _after_restarts(found)


def _search(model: Layout, floor: float, give_up: bool, effort: float) -> tuple[State, Outcome]:
    cost = model.cost
    batch = model.S > 1 and model.problem.targets.max() > _BATCH_RATE and cost < CHEAP_START
    pool = first_starts(model, int(effort * FIRST_ROUND) if batch else 0)
    log_floor = np.log(max(floor, TINY))
    if not len(pool.z):
        return pool, Outcome.NO_START
    # To first order, Σλs + log I is where the interference will end once the rates are just met.
    gap = pool.multipliers[0] @ pool.logs[0] - log_floor
    if not batch and gap < _SMALL_GAP and pool.price[0] < _COUPLED_PRICE:
        pool = descend(model, pool, SHORTCUT)
        converged = len(pool.history[0]) < SHORTCUT.steps
        if converged and (outcome := _at_floor(pool, log_floor, pool.price[0] > _COUPLED_PRICE)):
            return pool, outcome

    pool = first_stage(model, pool)
    if give_up and out_of_reach(model.problem).any():
        return refine(model, pool), Outcome.OUT_OF_REACH
    gap = merits(model, pool, _COARSE)[0] - log_floor
    coupled = pool.price[0] > _COUPLED_PRICE
    if gap < _SMALL_GAP:
        best = refine(model, pool)
        if outcome := _at_floor(best, log_floor, coupled):
            return best, outcome
        gap = _gap(best, log_floor)

    pool, after = restart(model, pool, coupled, give_up, effort), 1
    leader = contenders(model, pool, _COARSE, 1)
    at_edge = leader.price[0] > _EDGE_PRICE and model.allowance.ample
    if at_edge and not (give_up and hopeless(pool, _COARSE)):
        pool, after = restart_at_edge(model, pool, give_up, effort), 2
    elif gap > _LARGE_GAP and not hopeless(pool, _COARSE):
        pool = restart_at_random(model, pool, effort)
    most = CONTENDERS if cost < _COSTLY_START else _COSTLY_CONTENDERS
    best = refine(model, pool, most, after=after, give_up=give_up)
    return best, _after_restarts(best)


def _after_restarts(best: State) -> Outcome:
    return Outcome.CONVERGED if best.theta[0] == 0 else Outcome.RATES_SHORT


def _gap(best: State, log_floor: float) -> float:
    return float(best.logs[0, best.links] - log_floor) if best.theta[0] == 0 else np.inf


def _at_floor(best: State, log_floor: float, coupled: bool) -> Outcome | None:
    """The reason to stop at a start that has converged, if the floor gives one."""
    if (gap := _gap(best, log_floor)) < _OPTIMAL_GAP:
        return Outcome.AT_FLOOR
    return Outcome.NEAR_FLOOR if gap < _SMALL_GAP and not coupled else None


def first_starts(model: Layout, restarts: int = 0) -> State:
    """The natural start and `restarts` random ones. There may be none."""
    # The eigenbeams are the last resort against a large error, so they are left as they are.
    for natural, rounds in ((low_leakage_beams, WMMSE_ROUNDS), (eigenbeams, 0)):
        beams = natural(model)[None]
        if restarts:
            rng = np.random.default_rng(2)
            others = perturbed_beams(model, beams[0], restarts, GLOBAL_SHARE, rng)
            beams = np.concatenate([beams, others])
        state = start_from(model, beams, _COARSE.smoothing, rounds)
        if len(state.z):
            break
    return state


def first_stage(model: Layout, starts: State) -> State:
    """The first starts after the first stage."""
    stage = _COARSE._replace(steps=max(_COARSE.steps, _STEPS_PER_LINK * model.S))
    return descend(model, starts, stage) if len(starts.z) else starts
