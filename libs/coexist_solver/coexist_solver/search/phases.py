"""Multi-start: which starting points to try, and when to stop looking.

The search stops as soon as the floor proves that little is left to gain. Otherwise it restarts
until the starts agree. :func:`search` is the list of its phases.
"""

from enum import StrEnum

import numpy as np

from ..bounds.floor import out_of_reach
from ..descent.lagrangian import State
from ..descent.loop import descend
from ..linalg import TINY
from ..models.base import Model
from .continuation import COARSE, SINGLE_STAGE, clearly_infeasible, merits, promising, refine
from .extra_effort import more_starts
from .restarts import (
    first_starts,
    restart_budget,
    restart_in_rounds,
    restart_near_highest_rate,
    restart_with_random_beams,
    starts_in_first_batch,
)

_DB = np.log(10) / 10  #: One decibel of log Γ.

# When to restart. A higher threshold saves time, and risks a poorer local minimum.
_OPTIMAL_GAP = 0.05 * _DB  #: This near the floor, no other start can gain more.
_SMALL_GAP = 0.5 * _DB  #: This near, other starts end at the same design unless links are coupled.
_LARGE_GAP = 10 * _DB  #: This far above the floor, few starts may lead to the best design.
_COUPLED_PRICE = 1.5  #: Above this price, the links disturb each other enough to count as coupled.
_HIGH_PRICE = 9  #: Above this price, the targets are near the highest feasible rate.

_STEPS_PER_LINK = 3  #: In the first stage, since the multipliers of many links converge slowly.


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


def search(
    model: Model, floor: float, effort: float, give_up: bool = True
) -> tuple[State, Outcome]:
    """The best start at full accuracy, if there is any start, and why the search stopped.

    An `effort` below 1 cuts the restarts. With `give_up`, so do targets that are clearly too high.
    """
    log_floor = np.log(max(floor, TINY))

    # 1. Start from low-leakage beams, with some random starts if restarts are likely and cheap.
    in_batch = starts_in_first_batch(model)
    pool = first_starts(model, int(effort * in_batch))
    if not pool.n_starts:
        return pool, Outcome.NO_START

    # 2. A start that is already near the floor needs only a single stage.
    if not in_batch and _starts_near_floor(pool, log_floor):
        pool = descend(model, pool, SINGLE_STAGE)
        converged = len(pool.history[0]) < SINGLE_STAGE.steps
        if converged and (outcome := _near_floor(pool, log_floor, _coupled(pool))):
            return pool, outcome

    # 3. The first, coarse stage shows where each start is heading. The gap is that of
    # start 0, the low-leakage start if it was not dropped, which need not be the best.
    pool = first_stage(model, pool)
    if give_up and out_of_reach(model.problem).any():
        return refine(model, pool), Outcome.OUT_OF_REACH
    gap, coupled = merits(model, pool, COARSE)[0] - log_floor, _coupled(pool)

    # 4. If that is near the floor, the later stages may prove that no restart is needed.
    if gap < _SMALL_GAP:
        best = refine(model, pool)
        if outcome := _near_floor(best, log_floor, coupled):
            return best, outcome
        gap = _gap(best, log_floor)

    # 5. Otherwise restart from the coarse pool, whose starts can be compared with new ones.
    pool = restart_in_rounds(model, pool, coupled, give_up, effort)
    pool, stages_done = _restart_hard_cases(model, pool, gap, give_up, effort)

    # 6. Take the best starts through the later stages.
    best = refine(model, pool, stages_done=stages_done, give_up=give_up)
    return best, _after_restarts(best)


def search_further(
    model: Model, best: State, outcome: Outcome, effort: float, give_up: bool = True
) -> tuple[State, Outcome]:
    """Spend the part of `effort` above 1 on a search's result, unless its outcome is a proof."""
    if effort <= 1 or outcome in (Outcome.AT_FLOOR, Outcome.OUT_OF_REACH):
        return best, outcome
    model.budget.extend(effort - 1)
    budget = (effort - 1) * restart_budget(model, coupled=bool(best.n_starts) and _coupled(best))
    found = more_starts(model, best, budget, give_up)
    return found, outcome if found is best else _after_restarts(found)


def first_stage(model: Model, starts: State) -> State:
    """The starts, if there are any, after the coarse stage."""
    stage = COARSE._replace(steps=max(COARSE.steps, _STEPS_PER_LINK * model.n_links))
    return descend(model, starts, stage) if starts.n_starts else starts


def _restart_hard_cases(
    model: Model, pool: State, gap: float, give_up: bool, effort: float
) -> tuple[State, int]:
    """More starts near the highest rate or far above the floor, and the stages they have had."""
    infeasible = clearly_infeasible(pool, COARSE)
    near_highest_rate = promising(model, pool, COARSE, 1).total_price[0] > _HIGH_PRICE
    if near_highest_rate and model.budget.over_half_left and not (give_up and infeasible):
        return restart_near_highest_rate(model, pool, give_up, effort), 2
    if gap > _LARGE_GAP and not infeasible:
        return restart_with_random_beams(model, pool, effort), 1
    return pool, 1


def _coupled(state: State) -> bool:
    """Whether the first start's links disturb each other much."""
    return bool(state.total_price[0] > _COUPLED_PRICE)


def _starts_near_floor(state: State, log_floor: float) -> bool:
    """Whether the first start is uncoupled, and will end near the floor once it meets its rates."""
    # To first order, log Γ will end at log Γ + Σ νᵢSᵢ.
    predicted = state.multipliers[0] @ state.logs[0]
    return bool(predicted - log_floor < _SMALL_GAP) and not _coupled(state)


def _gap(best: State, log_floor: float) -> float:
    return float(best.log_objective[0] - log_floor) if best.at_full_targets[0] else np.inf


def _near_floor(best: State, log_floor: float, coupled: bool) -> Outcome | None:
    """The reason to stop at a start that has converged, if the floor gives one."""
    if (gap := _gap(best, log_floor)) < _OPTIMAL_GAP:
        return Outcome.AT_FLOOR
    return Outcome.NEAR_FLOOR if gap < _SMALL_GAP and not coupled else None


def _after_restarts(best: State) -> Outcome:
    return Outcome.CONVERGED if best.at_full_targets[0] else Outcome.RATES_SHORT
