"""Step a batch of starts through one stage, and drop each when it has nothing more to give."""

from typing import Any

import numpy as np

from ..common import Array
from .factored import FactoredModel
from .lagrangian import Lagrangian, Stage, State, join, logarithms, put, take
from .layout import Layout
from .newton import NewtonStep
from .secants import secant_steps
from .twins import leaders

_INHERITED_DAMPING = 10  #: The most that a stage takes over from the trouble of the last.
_SPARE_WEIGHT = 0.25  #: How much spare rate counts against convergence. More costs steps.

# Giving up on a start. Lower values save steps, and lose starts that find a good minimum late.
_STEPS_OF_GRACE = 4  #: Taken before a start is judged.
_HOPE = 4  #: A start is expected to fall by at most this many times its last predicted decrease.


def advance(model: Layout, state: State, point: Any, stage: Stage) -> tuple[State, Any, Array]:
    """One Newton step if the model has a Hessian, and otherwise a round of cheaper steps."""
    if isinstance(model, FactoredModel):
        return secant_steps(model, state, point, stage)
    return NewtonStep(model, state, point, stage).advance()


def descend(
    model: Layout, start: State, stage: Stage, settled: State | None = None, bar: float = np.inf
) -> State:
    """Step each start until it has converged, or has used the steps that it is allowed.

    A start that meets another, or one that has `settled` before, ends as a copy of that one. One
    that is not heading for an L below `bar` stops where it is.
    """
    point = model.evaluate(start.z, start.gamma, stage.smoothing)
    damping = np.minimum(start.damping, _INHERITED_DAMPING)
    state = start._replace(logs=logarithms(model, point, stage.slack), damping=damping)
    S, active = model.S, np.arange(len(start.z))
    result = take(state, active) if settled is None else join(state, settled)
    follows = np.arange(len(result.z))
    rank = np.zeros(len(follows))  # 0 once settled, and higher the more is left to descend
    for step in range(min(stage.steps, model.allowance.steps(model.cost * len(active)))):
        model.allowance.spend(model.cost * len(active))
        state, point, decrease = advance(model, state, point, stage)
        # Rate beyond the targets is interference that could still be saved.
        spare = -np.vecdot(state.multipliers[:, :S], state.logs[:, :S] + state.theta[:, None])
        going = np.maximum(decrease, _SPARE_WEIGHT * spare) > stage.tolerance * state.price
        going |= state.violation > stage.slack
        if step >= _STEPS_OF_GRACE and bar < np.inf:
            value = Lagrangian(model, state, stage).value(state.logs, state.theta)
            going &= value - _HOPE * decrease < bar
        if stage.radius and len(follows) > 1:
            result.z[active] = state.z
            rank[active] = np.where(going, 1 + decrease / state.price, 0)
            leader = leaders(result.z[..., : model.M], rank, stage.radius)
            for s in active[going & (leader[active] != active)]:
                follows[follows == s], rank[s] = follows[leader[s]], np.inf
            going &= follows[active] == active
        if not going.any():
            break
        if not going.all():
            put(result, active, state)
            active, state, point = active[going], take(state, going), take(point, going)
    put(result, active, state)
    return take(result, follows[: len(start.z)])
