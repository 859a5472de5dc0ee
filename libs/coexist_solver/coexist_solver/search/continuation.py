"""Continuation: from stage to stage the smoothing falls, and the penalty and the cap rise."""

import numpy as np

from ..descent.lagrangian import Lagrangian, Stage, State, join, take
from ..descent.loop import descend
from ..linalg import TINY, Array
from ..models.base import Model
from ..solution import Solution

#: Each stage starts where the last ended. Wider gaps save stages, and cost steps in each.
STAGES = (
    #     smoothing, penalty, price_cap, tolerance, margin, steps, merge_distance
    Stage(0.1, 3, 30, 2e-3, 1e-2, 30, 0.2),
    Stage(0.02, 10, 150, 2e-4, 1e-3, 40, 0.1),
    Stage(4e-3, 30, 1e3, 3e-5, 3e-5, 40),
    Stage(8e-4, 100, 5e3, 1e-5, 1e-5, 40),
    Stage(1e-4, 300, 3e4, 2e-6, 2e-6, 40),
)
COARSE = STAGES[0]
#: In place of them all, for a start that is already near the floor.
SINGLE_STAGE = Stage(
    smoothing=4e-3, penalty=20, price_cap=30, tolerance=1e-3, margin=4e-4, steps=10
)
#: For a result still short after the last stage. It gives up a little interference for feasibility.
_RESTORATION = STAGES[-1]._replace(tolerance=1, margin=3e-4)
_STILL_SHORT = 3  #: A start with log τ below -this × smoothing is expected to reach the next cap.
_ACCURATE = 0.008  #: Stop at this smoothing × price. Lower costs stages, and saves interference.

# Pruning. Each start that is kept costs time, and might have been the best.
_MOST_KEPT = 4  #: The most starts that go on to the next stage,
_COSTLY_START, _MOST_KEPT_IF_COSTLY = 30, 2  #: and the same above this `Model.cost`.
_MERIT_GAP = 4  #: ℒ may lie this much, in margin × price, below the exact penalty function.
_SMOOTHING_BIAS = 0.25  #: Smoothing lowers two starts' log rates unequally, by this × smoothing.
_RANKING_ERROR = 0.005  #: A start may lag by this much more, in log Γ, and still be kept.
_SAME_MERIT, _SAME_POWER = 2, 0.5  #: Duplicates agree to this, in tolerance × price and log power.
#: Later stages raise log τ by at most about this × smoothing + this / cap.
_GAIN_FROM_SMOOTHING, _GAIN_FROM_CAP = 0.5, 6


def refine(model: Model, state: State, *, stages_done: int = 1, give_up: bool = True) -> State:
    """Take the best of the starts through the remaining stages, until one is accurate enough.

    If that one ends short of its targets, the result is the best that met them on the way. With
    `give_up`, the stages end early once the targets are clearly too high.
    """
    most = _MOST_KEPT if model.cost < _COSTLY_START else _MOST_KEPT_IF_COSTLY
    done, feasible = STAGES[stages_done - 1], take(state, np.arange(0))
    if give_up and stages_done > 1 and clearly_infeasible(state, done):
        return promising(model, state, done, 1)
    for stage in STAGES[stages_done:]:
        count = 1 if give_up and clearly_infeasible(state, done) else most
        state = next_stage(model, promising(model, state, done, count), stage)
        done, feasible = stage, join(feasible, take(state, _feasible(state, stage)))
        best = promising(model, state, done, 1)
        if give_up and clearly_infeasible(state, done):
            break
        if _feasible(best, done)[0] and done.smoothing * best.total_price[0] < _ACCURATE:
            return best
    if _feasible(best, done)[0]:
        return best
    if best.at_full_targets[0]:
        best = descend(model, best, _RESTORATION)
        feasible = join(feasible, take(best, _feasible(best, _RESTORATION)))
    if not feasible.n_starts:
        return best
    return take(feasible, feasible.log_objective.argmin(axis=0, keepdims=True))


def next_stage(model: Model, state: State, stage: Stage) -> State:
    """Descend through `stage`. A start that is well short of its targets first jumps to its cap.

    At the cap, power rises about in proportion to price, and the receivers shrink to match.
    """
    short = state.log_tau < -_STILL_SHORT * stage.smoothing
    rise = np.where(short, stage.price_cap / state.total_price, 1)
    multipliers, x = state.multipliers * rise[:, None], state.x.copy()
    multipliers[:, model.rows.objective] = 1
    headroom = np.exp(np.maximum(-state.logs[:, model.rows.powers].max(axis=1), 0))
    gain = np.sqrt(np.minimum(rise, headroom))[:, None, None, None]
    x[..., model.columns.v] *= gain
    x[..., model.columns.c] /= gain
    return descend(model, state._replace(x=x, multipliers=multipliers), stage)


def merits(model: Model, state: State, stage: Stage) -> Array:
    """(starts,) about the log Γ - cap·log τ at which each start will end. Lower is better.

    That is ℒ, but ℒ is too low while the multipliers have not converged. So the exact penalty
    function, which charges the price for the largest violation, limits how low a merit can be.
    """
    lagrangian = Lagrangian(model, state, stage).value(state.logs, state.log_tau)
    penalised = state.log_objective - stage.price_cap * state.log_tau
    penalised += state.total_price * np.maximum(state.violation - stage.margin, 0)
    margin_cost = stage.margin * state.total_price
    return np.maximum(lagrangian, penalised - _MERIT_GAP * margin_cost) - margin_cost


def promising(model: Model, state: State, stage: Stage, most: int) -> State:
    """Up to `most` distinct starts that could still come out best, in the order of their merits."""
    merit = merits(model, state, stage)
    order, price = np.argsort(merit, kind="stable"), state.total_price
    best, bias = order[0], _SMOOTHING_BIAS * stage.smoothing
    keep = merit - (bias * price + _RANKING_ERROR) <= merit[best]
    if not state.at_full_targets[best]:
        keep |= state.log_tau >= state.log_tau.max() - bias - 1 / stage.price_cap
    powers = np.log((np.abs(state.x[..., model.columns.v]) ** 2).sum(axis=(2, 3)) + TINY)
    chosen: list[int] = []
    for k in order[keep[order]]:
        same = np.abs(merit[chosen] - merit[k]) < _SAME_MERIT * stage.tolerance * price[k]
        same &= (np.abs(powers[chosen] - powers[k]) < _SAME_POWER).all(axis=1)
        if not same.any():
            chosen.append(k)
    return take(state, np.array(chosen[:most]))


def clearly_infeasible(state: State, stage: Stage) -> bool:
    """Whether the targets lie beyond what less smoothing and a higher cap could still reach."""
    gain = _GAIN_FROM_SMOOTHING * stage.smoothing + _GAIN_FROM_CAP / stage.price_cap
    return bool(state.log_tau.max() < -gain)


def solution_of(model: Model, best: State, reason: str = "") -> Solution:
    """The first start of `best`, certified. If there is no start, no node sends."""
    if not best.n_starts:
        silence = np.zeros(model.used_x.shape, complex), np.zeros(model.used_streams.shape)
        return Solution.of(model.problem, model.transceivers(*silence), [], reason)
    found, history = model.transceivers(best.x[0], best.log_b[0]), np.exp(best.history[0]).tolist()
    return Solution.of(model.problem, found, history, reason)


def _feasible(state: State, stage: Stage) -> Array:
    return state.at_full_targets & (state.violation <= stage.margin)
