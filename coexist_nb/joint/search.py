"""Multi-start: which starting points to try, and when to stop looking.

The search stops early when the floor proves that little is left to gain, and otherwise restarts
until its results agree. Effort is counted, never timed, and the random numbers have fixed seeds,
so the same inputs give the same design. An `effort` below 1 cuts the budgets of restarts. One above
1 leaves this search as it is, and spends the difference afterwards, so it can only gain.
"""

import math
from enum import StrEnum

import numpy as np

from ..common import Array
from ..robust.floor import out_of_reach
from ..robust.problem import Problem, Run, Transceivers
from .continuation import (
    CONTENDERS,
    SHORTCUT,
    STAGES,
    contenders,
    hopeless,
    merits,
    next_stage,
    refine,
)
from .earlier import starts_near, state_of, with_streams
from .further import follow, follow_directly, more_starts
from .lagrangian import State, join, take
from .model import TINY, Model
from .newton import descend
from .ranking import rank
from .starts import WMMSE_ROUNDS, eigenbeams, low_leakage_beams, perturbed_beams, start_from
from .streams import streams_to_carry
from .twins import leaders

_COARSE = STAGES[0]
_DB = np.log(10) / 10  #: One decibel of log I.

# When to restart. A higher threshold saves time, and risks a poorer local minimum.
_OPTIMAL_GAP = 0.05 * _DB  #: This near the floor, no other start can gain more.
_SMALL_GAP = 0.5 * _DB  #: This near, other starts end at the same design unless links are coupled.
_COUPLED_PRICE = 1.5  #: Above this price, the links count as coupled.
_LARGE_GAP = 10 * _DB  #: This far above the floor, few starts may lead to the best design.
_EDGE_PRICE = 9  #: Above this price, the targets are near the highest feasible rate.
_BATCH_RATE = 0.2  #: Above this target (nats) restarts are likely, so some join the first start,
_CHEAP_START = 3  #: if one costs less than this. A batch is quicker than its starts in turn.

# How much to restart. More takes longer, and misses fewer minima. Budgets are in `_start_cost`.
_BUDGET, _COUPLED_BUDGET = 30, 300  #: For the rounds of restarts.
_SMALL_CELL, _SMALL_CELL_BUDGET = 16, 64  #: Coupled links need only this if S·M·N is this small.
_LARGE_GAP_BUDGET, _EDGE_BUDGET = 12, 10  #: For the extra starts in those two cases.
_FIRST_ROUND, _LATER_ROUNDS = 6, 8  #: The starts in a round.
_PATIENCE, _COUPLED_PATIENCE = 2, 4  #: Rounds without a gain before the restarts end.
_MAJORITY, _CONSENSUS = 0.5, 0.8  #: Shares of agreeing starts that cut patience, and end it.
_FAR_SHORT = -1  #: If a whole first batch has θ below this, the targets are given up.
_DISTINCT = 0.01  #: Merits differ if they are this far apart (per unit of price, in the rounds).
_EDGE_MARGIN = 0.03  #: At the edge, a start that lags by this per unit of price is still followed,
_EDGE_LAG = 0.04  #: and one that will lag by this is given up early.
_EDGE_POOL, _EDGE_NEW = 1 / 2, 2 / 3  #: Its budget's shares for old starts, and for each new kind.
_COSTLY_START, _COSTLY_CONTENDERS = 30, 2  #: Above this cost, only so many starts are refined.
_STEPS_PER_LINK = 3  #: Allowed to the first start, as many links are slow to agree on prices.

# The share of the links that a restart redraws. More explores further, and keeps less that is good.
_GLOBAL_SHARE = 0.8  #: From the natural start.
_LOCAL_SHARE, _LOCAL_LINKS = 0.3, 2  #: From the best start, but no more than about so many links.
_EDGE_SHARES = (0.5, 1)  #: From the best start at the edge: one kind of new start for each.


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
    problem: Problem, floor: float, effort: float = 1, start: Transceivers | None = None
) -> Run:
    """Minimise the worst-case interference, or else come as close to the rates as possible."""
    model = model_of(problem)
    return or_from_start(model, as_run(model, *search(model, floor, effort=effort)), start)


def or_from_start(model: Model, run: Run, start: Transceivers | None) -> Run:
    """The best of `run`, the minima that `start` leads to, and `start` itself."""
    if start is None:
        return run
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


def model_of(problem: Problem) -> Model:
    """The model whose objective is the total interference at the radar."""
    _, radar = problem.radar_qr
    return Model(problem, streams_to_carry(problem), radar[None], problem.radar_radii[None])


def as_run(model: Model, best: State, reason: str) -> Run:
    """The first start of `best`, or silence if there is none."""
    if not len(best.z):
        silence = np.zeros((model.S, model.d, model.M + model.N), complex)
        return Run(model.transceivers(silence, silence[..., 0].real), [], str(reason))
    history = np.exp(best.history[0]).tolist()
    return Run(model.transceivers(best.z[0], best.gamma[0]), history, str(reason))


def search(
    model: Model, floor: float, *, give_up: bool = True, effort: float = 1
) -> tuple[State, Outcome]:
    """The best start at full accuracy (or none), and why the search stopped.

    With `give_up`, targets that are clearly too high get less effort.
    """
    best, outcome = _search(model, floor, give_up, min(effort, 1))
    return search_further(model, best, outcome, effort, give_up=give_up)


def search_further(
    model: Model, best: State, outcome: Outcome, effort: float, *, give_up: bool = True
) -> tuple[State, Outcome]:
    """Spend the part of `effort` above 1 on a search's result, unless its outcome is a proof."""
    if effort <= 1 or outcome in (Outcome.AT_FLOOR, Outcome.OUT_OF_REACH):
        return best, outcome
    budget = (effort - 1) * _budget(model, coupled=bool((best.price > _COUPLED_PRICE).any()))
    found = more_starts(model, best, budget, _start_cost(model), give_up)
    return found, outcome if found is best else _after_restarts(found)


def _search(model: Model, floor: float, give_up: bool, effort: float) -> tuple[State, Outcome]:
    cost = _start_cost(model)
    batch = model.S > 1 and model.problem.targets.max() > _BATCH_RATE and cost < _CHEAP_START
    pool = first_starts(model, int(effort * _FIRST_ROUND) if batch else 0)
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

    pool, after = _restart(model, pool, coupled, give_up, effort), 1
    leader = contenders(model, pool, _COARSE, 1)
    if leader.price[0] > _EDGE_PRICE and not (give_up and hopeless(pool, _COARSE)):
        pool, after = _restart_at_edge(model, pool, give_up, effort), 2
    elif gap > _LARGE_GAP and not hopeless(pool, _COARSE):
        pool = _restart_at_random(model, pool, effort)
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


def first_starts(model: Model, restarts: int = 0) -> State:
    """The natural start and `restarts` random ones. There may be none."""
    # The eigenbeams are the last resort against a large error, so they are left as they are.
    for natural, rounds in ((low_leakage_beams, WMMSE_ROUNDS), (eigenbeams, 0)):
        beams = natural(model)[None]
        if restarts:
            rng = np.random.default_rng(2)
            others = perturbed_beams(model, beams[0], restarts, _GLOBAL_SHARE, rng)
            beams = np.concatenate([beams, others])
        state = start_from(model, beams, _COARSE.smoothing, rounds)
        if len(state.z):
            break
    return state


def first_stage(model: Model, starts: State) -> State:
    """The first starts after the first stage."""
    stage = _COARSE._replace(steps=max(_COARSE.steps, _STEPS_PER_LINK * model.S))
    return descend(model, starts, stage) if len(starts.z) else starts


def _start_cost(model: Model) -> float:
    """The work of one more start, about 1 for 2 + 2 users who have 2 antennas.

    It is an empirical model, with one term for the balls and one for the Newton system.
    """
    unknowns, n = model.used.size, model.M * model.N
    return max(model.radii.size * (n / 4) ** 1.7 / 24 + (unknowns / 110) ** 2.2, 0.5)


def _budget(model: Model, coupled: bool) -> float:
    """For the rounds of restarts, at an effort of 1."""
    if not coupled:
        return _BUDGET
    return _SMALL_CELL_BUDGET if model.S * model.M * model.N <= _SMALL_CELL else _COUPLED_BUDGET


def _new_starts(model: Model, beams: Array, pool: State, bar: float = np.inf) -> State:
    """Starts from `beams`, after the first stage. Those that meet one of `pool` become copies.

    They get one WMMSE round, since more would make them alike. For `bar`, see `descend`.
    """
    state = start_from(model, beams, _COARSE.smoothing, rounds=1)
    return descend(model, state, _COARSE, pool, bar) if len(state.z) else state


def _restart(model: Model, pool: State, coupled: bool, give_up: bool, effort: float) -> State:
    """Add starts to `pool` in rounds, by turns far from the natural start and near the best."""
    budget, patience = effort * _budget(model, coupled), _COUPLED_PATIENCE if coupled else _PATIENCE
    batched = len(pool.z) > 1
    rng, round_ = np.random.default_rng(0), int(batched)
    natural, cost = low_leakage_beams(model), _start_cost(model)
    starts, idle, before = int(budget / cost), 0, np.inf
    while starts > 0:
        merit = merits(model, pool, _COARSE)
        distinct = _DISTINCT * pool.price[merit.argmin()]
        idle, before = 0 if merit.min() < before - distinct else idle + 1, merit.min()
        agreeing = (merit < merit.min() + distinct).mean()
        undecided = agreeing < _MAJORITY and not (give_up and hopeless(pool, _COARSE))
        stalled = idle >= (patience if undecided else _PATIENCE)
        lost = give_up and batched and pool.theta.max() < _FAR_SHORT
        if stalled or lost or (round_ and agreeing > _CONSENSUS):
            break
        leader = contenders(model, pool, _COARSE, 1).z[0, ..., : model.M].mT
        kinds = (natural, _GLOBAL_SHARE), (leader, min(_LOCAL_SHARE, _LOCAL_LINKS / model.S))
        count = min(starts, _LATER_ROUNDS if round_ else _FIRST_ROUND)
        # Two rounds take less time as one batch than in turn.
        rounds = 2 if round_ and starts >= 2 * count and cost < _CHEAP_START else 1
        chosen = [kinds[(round_ + i) % 2] for i in range(rounds)]
        beams = np.concatenate([perturbed_beams(model, V, count, s, rng) for V, s in chosen])
        pool = join(pool, _new_starts(model, beams, pool))
        starts, round_, idle = starts - len(beams), round_ + rounds, idle + rounds - 1
    return pool


def _restart_at_random(model: Model, pool: State, effort: float) -> State:
    """`pool`, and those of some wholly random starts that beat its best."""
    count, rng = int(effort * _LARGE_GAP_BUDGET / _start_cost(model)), np.random.default_rng(3)
    if count < 1:
        return pool
    new = _new_starts(model, perturbed_beams(model, low_leakage_beams(model), count, 1, rng), pool)
    better = merits(model, new, _COARSE) < merits(model, pool, _COARSE).min() - _DISTINCT
    return join(pool, take(new, better))


def _restart_at_edge(model: Model, pool: State, give_up: bool, effort: float) -> State:
    """The best of `pool`, neighbours of its leader and random starts, after the second stage.

    Near the highest rate, the first stage's smoothing costs more than separates the starts.
    """
    count, rng = max(int(effort * _EDGE_BUDGET / _start_cost(model)), 2), np.random.default_rng(1)
    merit = merits(model, pool, _COARSE)
    pool = take(pool, np.argsort(merit, kind="stable")[: int(_EDGE_POOL * count)])
    leader = pool.z[0, ..., : model.M].mT
    beams = [perturbed_beams(model, leader, int(_EDGE_NEW * count), s, rng) for s in _EDGE_SHARES]
    # While no start meets the targets, a laggard may yet be the only one that does.
    bar = merit.min() + _EDGE_LAG * pool.price[0] if give_up and pool.theta[0] == 0 else np.inf
    new = _new_starts(model, np.concatenate(beams), pool, bar)
    close = merits(model, new, _COARSE) < merit.min() + _EDGE_MARGIN * pool.price[0]
    pool, stage = join(pool, take(new, close)), STAGES[1]
    distinct = leaders(pool.z[..., : model.M], merits(model, pool, _COARSE), stage.radius)
    return next_stage(model, take(pool, np.unique(distinct)), stage)
