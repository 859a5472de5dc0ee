"""The starts of a search, and how many of them an effort of 1 allows.

The *pool* holds every start so far, after the coarse stage. Budgets are in units of `Model.cost`.
"""

import numpy as np

from ..descent.duplicates import representatives
from ..descent.lagrangian import State, join, take
from ..descent.loop import descend
from ..linalg import Array
from ..models.base import Model
from .continuation import COARSE, STAGES, clearly_infeasible, merits, next_stage, promising
from .starts import eigenbeams, low_leakage_beams, redrawn_beams, start_from
from .wmmse import MOST_ROUNDS

# The first batch.
_BATCH_RATE = 0.2  #: Above this target (nats) restarts are likely, so cheap ones come at once.
_CHEAP_START = 3  #: Below this cost, a batch is much quicker than its starts in turn.

# The rounds. More restarts take longer, and miss fewer minima.
_BUDGET, _COUPLED_BUDGET = 30, 300
_SMALL_NETWORK, _SMALL_NETWORK_BUDGET = 16, 64  #: For coupled links, if links·M·N is this small.
_FIRST_ROUND, _LATER_ROUNDS = 6, 8  #: The starts in a round.
_PATIENCE, _COUPLED_PATIENCE = 2, 4  #: Rounds without a gain before the restarts end.
_MAJORITY, _CONSENSUS = 0.5, 0.8  #: Fractions of agreeing starts that cut patience, and end it.
_FAR_SHORT = -1  #: If a whole first batch has log τ below this, the targets are given up.
_DISTINCT = 0.01  #: Merits differ if they are this far apart (per unit of price, in the rounds).

# The fraction of the links that a restart redraws. More explores further, and keeps less.
_GLOBAL_FRACTION = 0.8  #: From the low-leakage beams.
_LOCAL_FRACTION, _LOCAL_LINKS = 0.3, 2  #: From the best start, but at most about so many links.

# Far above the floor.
_RANDOM_BUDGET = 12

# Near the highest rate.
_HIGH_RATE_BUDGET = 10
_OLD_STARTS, _NEW_STARTS = 1 / 2, 2 / 3  #: That budget's fractions for the pool, and each new kind.
_HIGH_RATE_FRACTIONS = (0.5, 1)  #: Of the best start's links: one kind of new start for each.
_KEPT_LAG = 0.03  #: A new start that lags by this per unit of price gets the second stage,
_CUTOFF_LAG = 0.04  #: and one that will lag by this is stopped early.


def starts_in_first_batch(model: Model) -> int:
    """How many random starts join the very first one: a round of them, or none."""
    likely = model.n_links > 1 and model.problem.targets.max() > _BATCH_RATE
    return _FIRST_ROUND if likely and model.cost < _CHEAP_START else 0


def first_starts(model: Model, random: int = 0) -> State:
    """The start from low-leakage beams, and some `random` ones. Channel error may leave none."""
    # The eigenbeams are the last resort against a large error, so WMMSE rounds may not turn them.
    for beams_of, rounds in ((low_leakage_beams, MOST_ROUNDS), (eigenbeams, 0)):
        beams = beams_of(model)[None]
        if random:
            rng = np.random.default_rng(2)
            others = redrawn_beams(model, beams[0], random, _GLOBAL_FRACTION, rng)
            beams = np.concatenate([beams, others])
        state = start_from(model, beams, COARSE.smoothing, rounds)
        if state.n_starts:
            break
    return state


def restart_budget(model: Model, coupled: bool) -> float:
    """For :func:`restart_in_rounds`, at an effort of 1."""
    if not coupled:
        return _BUDGET
    small = model.n_links * model.M * model.N <= _SMALL_NETWORK
    return _SMALL_NETWORK_BUDGET if small else _COUPLED_BUDGET


def restart_in_rounds(
    model: Model, pool: State, coupled: bool, give_up: bool, effort: float
) -> State:
    """Add rounds of starts to `pool` until most starts agree, or the best stops improving.

    Rounds that redraw most of the low-leakage beams alternate with rounds that redraw a few beams
    of the best start.
    """
    starts_left = int(effort * restart_budget(model, coupled) / model.cost)
    patience = _COUPLED_PATIENCE if coupled else _PATIENCE
    had_batch = pool.n_starts > 1
    rng, rounds_done, idle_rounds, before = np.random.default_rng(0), int(had_batch), 0, np.inf
    while starts_left > 0 and model.budget.over_half_left:
        merit = merits(model, pool, COARSE)
        distinct = _DISTINCT * pool.total_price[merit.argmin()]
        idle_rounds, before = 0 if merit.min() < before - distinct else idle_rounds + 1, merit.min()
        agreeing = (merit < merit.min() + distinct).mean()
        undecided = agreeing < _MAJORITY and not (give_up and clearly_infeasible(pool, COARSE))
        stalled = idle_rounds >= (patience if undecided else _PATIENCE)
        far_short = give_up and had_batch and pool.log_tau.max() < _FAR_SHORT
        if stalled or far_short or (rounds_done and agreeing > _CONSENSUS):
            break
        best = model.precoders(promising(model, pool, COARSE, 1).x[0])
        kinds = (
            (low_leakage_beams(model), _GLOBAL_FRACTION),
            (best, min(_LOCAL_FRACTION, _LOCAL_LINKS / model.n_links)),
        )
        count = min(starts_left, _LATER_ROUNDS if rounds_done else _FIRST_ROUND)
        # Two rounds take less time as one batch than in turn.
        rounds = 2 if rounds_done and starts_left >= 2 * count and model.cost < _CHEAP_START else 1
        chosen = [kinds[(rounds_done + k) % 2] for k in range(rounds)]
        beams = np.concatenate([redrawn_beams(model, V, count, part, rng) for V, part in chosen])
        pool = join(pool, _new_starts(model, beams, pool))
        starts_left -= len(beams)
        rounds_done, idle_rounds = rounds_done + rounds, idle_rounds + rounds - 1
    return pool


def restart_with_random_beams(model: Model, pool: State, effort: float) -> State:
    """`pool`, and those of some wholly random starts that beat its best."""
    count, rng = int(effort * _RANDOM_BUDGET / model.cost), np.random.default_rng(3)
    if count < 1:
        return pool
    new = _new_starts(model, redrawn_beams(model, low_leakage_beams(model), count, 1, rng), pool)
    better = merits(model, new, COARSE) < merits(model, pool, COARSE).min() - _DISTINCT
    return join(pool, take(new, better))


def restart_near_highest_rate(model: Model, pool: State, give_up: bool, effort: float) -> State:
    """The best of `pool`, neighbours of its best start and random starts, after the second stage.

    Near the highest rate the coarse stage cannot rank starts: its smoothing costs each of them more
    than the differences between them.
    """
    count, rng = max(int(effort * _HIGH_RATE_BUDGET / model.cost), 2), np.random.default_rng(1)
    merit = merits(model, pool, COARSE)
    pool = take(pool, np.argsort(merit, kind="stable")[: int(_OLD_STARTS * count)])
    best, price, each = model.precoders(pool.x[0]), pool.total_price[0], int(_NEW_STARTS * count)
    beams = [redrawn_beams(model, best, each, part, rng) for part in _HIGH_RATE_FRACTIONS]
    # While no start meets the targets, one that lags may yet be the only one that does.
    cutoff = merit.min() + _CUTOFF_LAG * price if give_up and pool.at_full_targets[0] else np.inf
    new = _new_starts(model, np.concatenate(beams), pool, cutoff)
    pool = join(pool, take(new, merits(model, new, COARSE) < merit.min() + _KEPT_LAG * price))
    return second_stage(model, pool)


def second_stage(model: Model, pool: State, lag: float = np.inf) -> State:
    """The distinct starts whose merits lag the best by at most `lag`, after the second stage."""
    merit, stage = merits(model, pool, COARSE), STAGES[1]
    distinct = np.unique(representatives(model.precoders(pool.x), merit, stage.merge_distance))
    return next_stage(model, take(pool, distinct[merit[distinct] <= merit.min() + lag]), stage)


def _new_starts(model: Model, beams: Array, pool: State, cutoff: float = np.inf) -> State:
    """Starts from `beams`, after the coarse stage. More WMMSE rounds would make them alike."""
    state = start_from(model, beams, COARSE.smoothing, rounds=1)
    return descend(model, state, COARSE, pool, cutoff) if state.n_starts else state
