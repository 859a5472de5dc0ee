"""Step a batch of starts through one stage. Each start leaves the batch when it has converged."""

from typing import cast

import numpy as np

from ..linalg import Array
from ..models.base import Model, Point
from ..models.exact import ExactPoint
from ..models.factored import FactoredModel, FactoredPoint
from .duplicates import representatives
from .lagrangian import Lagrangian, Stage, State, join, logarithms, put, take
from .lbfgs import Secants, quasi_newton_round
from .newton import NewtonStep

_INHERITED_DAMPING = 10  #: The most damping that a stage takes over from the stage before.
_SPARE_WEIGHT = 0.25  #: How much spare rate counts against convergence. More costs steps.

# The cutoff. Lower values save steps, and lose starts that find a good minimum late.
_STEPS_BEFORE_CUTOFF = 4
_FUTURE_DECREASE = 4  #: ℒ is expected to fall by at most this many times its last decrease.


def descend(
    model: Model, starts: State, stage: Stage, known: State | None = None, cutoff: float = np.inf
) -> State:
    """Step each start until it has converged, or has used the steps that it is allowed.

    Args:
        model: The functions.
        starts: The iterates to begin from. There must be at least one.
        stage: The smoothing, penalty and tolerances.
        known: Results of earlier descents through this stage. A start that becomes a duplicate of
            one of those, or of another start, stops and ends as a copy of it.
        cutoff: A start stops where it is if its ℒ is not expected to fall below this.
    """
    point, secants = model.evaluate(starts.x, starts.log_b, stage.smoothing), None
    damping = np.minimum(starts.damping, _INHERITED_DAMPING)
    state = starts._replace(logs=logarithms(model, point, stage.margin), damping=damping)
    active = np.arange(starts.n_starts)
    result = take(state, active) if known is None else join(state, known)
    copy_of = np.arange(result.n_starts)
    priority = np.zeros(result.n_starts)  # 0 once converged, and higher the more is left to descend
    for step in range(min(stage.steps, model.budget.steps(model.cost * len(active)))):
        model.budget.spend(model.cost * len(active))
        state, point, secants, decrease = _advance(model, state, point, secants, stage)
        going = ~_converged(state, decrease, stage)
        if step >= _STEPS_BEFORE_CUTOFF and cutoff < np.inf:
            value = Lagrangian(model, state, stage).value(state.logs, state.log_tau)
            going &= value - _FUTURE_DECREASE * decrease < cutoff
        if stage.merge_distance and result.n_starts > 1:
            result.x[active] = state.x
            priority[active] = np.where(going, 1 + decrease / state.total_price, 0)
            kept = representatives(model.precoders(result.x), priority, stage.merge_distance)
            for start in active[going & (kept[active] != active)]:
                copy_of[copy_of == start], priority[start] = copy_of[kept[start]], np.inf
            going &= copy_of[active] == active
        if not going.any():
            break
        if not going.all():
            put(result, active, state)
            active, state, point = active[going], take(state, going), take(point, going)
            secants = secants and take(secants, going)
    put(result, active, state)
    return take(result, copy_of[: starts.n_starts])


def _advance(
    model: Model, state: State, point: Point, secants: Secants | None, stage: Stage
) -> tuple[State, Point, Secants | None, Array]:
    """One Newton step if the model has a Hessian, and otherwise a round of cheaper steps."""
    if isinstance(model, FactoredModel):
        return quasi_newton_round(model, state, cast(FactoredPoint, point), secants, stage)
    state, point, decrease = NewtonStep(model, state, cast(ExactPoint, point), stage).advance()
    return state, point, None, decrease


def _converged(state: State, decrease: Array, stage: Stage) -> Array:
    """(starts,) True where the constraints hold, and the last step predicted little `decrease`."""
    # Rate beyond the targets is interference that could still be saved.
    rates = state.rows.rates
    spare = -np.vecdot(state.multipliers[:, rates], state.logs[:, rates] + state.log_tau[:, None])
    gains = np.maximum(decrease, _SPARE_WEIGHT * spare) > stage.tolerance * state.total_price
    return ~(gains | (state.violation > stage.margin))
