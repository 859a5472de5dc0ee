"""Further starts, and how many of them an effort of 1 allows."""

import numpy as np

from ..common import Array
from .continuation import STAGES, contenders, hopeless, merits, next_stage
from .descent import descend
from .lagrangian import State, join, take
from .layout import Layout
from .starts import low_leakage_beams, perturbed_beams, start_from
from .twins import leaders

_COARSE = STAGES[0]

# How much to restart. More takes longer, and misses fewer minima. Budgets are in `Layout.cost`.
_BUDGET, _COUPLED_BUDGET = 30, 300  #: For the rounds of restarts.
_SMALL_CELL, _SMALL_CELL_BUDGET = 16, 64  #: Coupled links need only this if S·M·N is this small.
_LARGE_GAP_BUDGET, _EDGE_BUDGET = 12, 10  #: For the extra starts in those two cases.
CHEAP_START = 3  #: Below this cost, a batch is much quicker than its starts in turn.
FIRST_ROUND, _LATER_ROUNDS = 6, 8  #: The starts in a round.
_PATIENCE, _COUPLED_PATIENCE = 2, 4  #: Rounds without a gain before the restarts end.
_MAJORITY, _CONSENSUS = 0.5, 0.8  #: Shares of agreeing starts that cut patience, and end it.
_FAR_SHORT = -1  #: If a whole first batch has θ below this, the targets are given up.
_DISTINCT = 0.01  #: Merits differ if they are this far apart (per unit of price, in the rounds).
_EDGE_MARGIN = 0.03  #: At the edge, a start that lags by this per unit of price is still followed,
_EDGE_LAG = 0.04  #: and one that will lag by this is given up early.
_EDGE_POOL, _EDGE_NEW = 1 / 2, 2 / 3  #: Its budget's shares for old starts, and for each new kind.

# The share of the links that a restart redraws. More explores further, and keeps less that is good.
GLOBAL_SHARE = 0.8  #: From the natural start.
_LOCAL_SHARE, _LOCAL_LINKS = 0.3, 2  #: From the best start, but no more than about so many links.
_EDGE_SHARES = (0.5, 1)  #: From the best start at the edge: one kind of new start for each.


def budget_of(model: Layout, coupled: bool) -> float:
    """For the rounds of restarts, at an effort of 1."""
    if not coupled:
        return _BUDGET
    return _SMALL_CELL_BUDGET if model.S * model.M * model.N <= _SMALL_CELL else _COUPLED_BUDGET


def _new_starts(model: Layout, beams: Array, pool: State, bar: float = np.inf) -> State:
    """Starts from `beams`, after the first stage. Those that meet one of `pool` become copies.

    They get one WMMSE round, since more would make them alike. For `bar`, see `descend`.
    """
    state = start_from(model, beams, _COARSE.smoothing, rounds=1)
    return descend(model, state, _COARSE, pool, bar) if len(state.z) else state


def restart(model: Layout, pool: State, coupled: bool, give_up: bool, effort: float) -> State:
    """Add starts to `pool` in rounds, by turns far from the natural start and near the best."""
    budget = effort * budget_of(model, coupled)
    patience = _COUPLED_PATIENCE if coupled else _PATIENCE
    batched = len(pool.z) > 1
    rng, round_ = np.random.default_rng(0), int(batched)
    natural, cost = low_leakage_beams(model), model.cost
    starts, idle, before = int(budget / cost), 0, np.inf
    while starts > 0 and model.allowance.ample:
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
        kinds = (natural, GLOBAL_SHARE), (leader, min(_LOCAL_SHARE, _LOCAL_LINKS / model.S))
        count = min(starts, _LATER_ROUNDS if round_ else FIRST_ROUND)
        # Two rounds take less time as one batch than in turn.
        rounds = 2 if round_ and starts >= 2 * count and cost < CHEAP_START else 1
        chosen = [kinds[(round_ + i) % 2] for i in range(rounds)]
        beams = np.concatenate([perturbed_beams(model, V, count, s, rng) for V, s in chosen])
        pool = join(pool, _new_starts(model, beams, pool))
        starts, round_, idle = starts - len(beams), round_ + rounds, idle + rounds - 1
    return pool


def restart_at_random(model: Layout, pool: State, effort: float) -> State:
    """`pool`, and those of some wholly random starts that beat its best."""
    count, rng = int(effort * _LARGE_GAP_BUDGET / model.cost), np.random.default_rng(3)
    if count < 1:
        return pool
    new = _new_starts(model, perturbed_beams(model, low_leakage_beams(model), count, 1, rng), pool)
    better = merits(model, new, _COARSE) < merits(model, pool, _COARSE).min() - _DISTINCT
    return join(pool, take(new, better))


def restart_at_edge(model: Layout, pool: State, give_up: bool, effort: float) -> State:
    """The best of `pool`, neighbours of its leader and random starts, after the second stage.

    Near the highest rate, the first stage's smoothing costs more than separates the starts.
    """
    count, rng = max(int(effort * _EDGE_BUDGET / model.cost), 2), np.random.default_rng(1)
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
