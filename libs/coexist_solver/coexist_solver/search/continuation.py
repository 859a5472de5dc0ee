"""Follow the best starts through stages of less smoothing, a stiffer penalty and a higher cap."""

import numpy as np

from ..common import Array
from .descent import descend
from .lagrangian import Lagrangian, Stage, State, join, take
from .layout import TINY, Layout

#: Each stage starts where the last ended. Wider gaps save stages, and cost steps in each.
STAGES = (
    Stage(smoothing=0.1, penalty=3, price_cap=30, tolerance=2e-3, slack=1e-2, steps=30, radius=0.2),
    Stage(
        smoothing=0.02, penalty=10, price_cap=150, tolerance=2e-4, slack=1e-3, steps=40, radius=0.1
    ),
    Stage(smoothing=4e-3, penalty=30, price_cap=1e3, tolerance=3e-5, slack=3e-5, steps=40),
    Stage(smoothing=8e-4, penalty=100, price_cap=5e3, tolerance=1e-5, slack=1e-5, steps=40),
    Stage(smoothing=1e-4, penalty=300, price_cap=3e4, tolerance=2e-6, slack=2e-6, steps=40),
)
#: In place of them all, for a start that is already near the floor.
SHORTCUT = Stage(smoothing=4e-3, penalty=20, price_cap=30, tolerance=1e-3, slack=4e-4, steps=10)
#: For a result still short after the last stage. It gives up a little interference for feasibility.
_RESTORATION = STAGES[-1]._replace(tolerance=1, slack=3e-4)
_STILL_SHORT = 3  #: A start with θ below -this × smoothing is expected to reach the stage's cap.
_ACCURATE = 0.008  #: Stop at this smoothing × price. Lower costs stages, and saves interference.

# Pruning. Each start that is kept costs time, and might have been the best.
CONTENDERS = 4  #: The most starts that go on to the next stage.
_CREDIT = 4  #: In slack × price, how far unsettled multipliers may flatter a start.
_SMOOTHING_BIAS = 0.25  #: By this × smoothing, in log rate, smoothing may favour one start.
_RANKING_ERROR = 0.005  #: A start may lag by this much more, in log I, and still be kept.
_SAME_MERIT, _SAME_POWER = 2, 0.5  #: Duplicates agree to this, in tolerance × price and log power.
_GAIN_FROM_SMOOTHING, _GAIN_FROM_CAP = 0.5, 6  #: Hoped for in θ, per smoothing and per 1/cap.


def merits(model: Layout, state: State, stage: Stage) -> Array:
    """About the log I - cap·θ that each start is heading for. Lower is better."""
    lagrangian = Lagrangian(model, state, stage).value(state.logs, state.theta)
    penalised = state.logs[:, model.S] - stage.price_cap * state.theta
    penalised += state.price * np.maximum(state.violation - stage.slack, 0)
    slack_cost = stage.slack * state.price
    return np.maximum(lagrangian, penalised - _CREDIT * slack_cost) - slack_cost


def contenders(model: Layout, state: State, stage: Stage, most: int) -> State:
    """The distinct starts that could still come out best, the most promising first."""
    merit = merits(model, state, stage)
    order = np.argsort(merit, kind="stable")
    best, bias = order[0], _SMOOTHING_BIAS * stage.smoothing
    keep = merit - (bias * state.price + _RANKING_ERROR) <= merit[best]
    if state.theta[best] < 0:
        keep |= state.theta >= state.theta.max() - bias - 1 / stage.price_cap
    powers = np.log((np.abs(state.z[..., : model.M]) ** 2).sum(axis=(2, 3)) + TINY)
    chosen: list[int] = []
    for s in order[keep[order]]:
        same = np.abs(merit[chosen] - merit[s]) < _SAME_MERIT * stage.tolerance * state.price[s]
        same &= (np.abs(powers[chosen] - powers[s]) < _SAME_POWER).all(axis=1)
        if not same.any():
            chosen.append(s)
    return take(state, np.array(chosen[:most]))


def hopeless(state: State, stage: Stage) -> bool:
    """Whether the targets lie beyond what less smoothing and a higher price could still win."""
    gain = _GAIN_FROM_SMOOTHING * stage.smoothing + _GAIN_FROM_CAP / stage.price_cap
    return bool(state.theta.max() < -gain)


def _feasible(state: State, stage: Stage) -> Array:
    return (state.theta == 0) & (state.violation <= stage.slack)


def next_stage(model: Layout, state: State, stage: Stage) -> State:
    """Descend through `stage`. A start that is well short of its targets first jumps to its cap.

    At the cap, power rises about in proportion to price, and the receivers shrink to match.
    """
    short = state.theta < -_STILL_SHORT * stage.smoothing
    rise = np.where(short, stage.price_cap / state.price, 1)
    multipliers, z = state.multipliers * rise[:, None], state.z.copy()
    multipliers[:, model.S] = 1
    headroom = np.exp(np.maximum(-state.logs[:, model.S + 1 :].max(axis=1), 0))
    gain = np.sqrt(np.minimum(rise, headroom))[:, None, None, None]
    z[..., : model.M] *= gain
    z[..., model.M : model.M + model.N] /= gain
    return descend(model, state._replace(z=z, multipliers=multipliers), stage)


def refine(
    model: Layout, state: State, most: int = CONTENDERS, *, after: int = 1, give_up: bool = True
) -> State:
    """Take the best of the starts that have been through `after` stages to full accuracy.

    If that one ends short of its targets, the result is the best that met them on the way.
    """
    done, safe = STAGES[after - 1], take(state, np.arange(0))
    if give_up and after > 1 and hopeless(state, done):
        return contenders(model, state, done, 1)
    for stage in STAGES[after:]:
        lost = give_up and hopeless(state, done)
        state = next_stage(model, contenders(model, state, done, 1 if lost else most), stage)
        done, safe = stage, join(safe, take(state, _feasible(state, stage)))
        best = contenders(model, state, done, 1)
        if give_up and hopeless(state, done):
            break
        if _feasible(best, done)[0] and done.smoothing * best.price[0] < _ACCURATE:
            return best
    if _feasible(best, done)[0]:
        return best
    if best.theta[0] == 0:
        best = descend(model, best, _RESTORATION)
        safe = join(safe, take(best, _feasible(best, _RESTORATION)))
    return take(safe, safe.logs[:, model.S].argmin(axis=0, keepdims=True)) if len(safe.z) else best
