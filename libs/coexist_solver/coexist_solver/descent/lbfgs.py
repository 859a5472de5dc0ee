"""Quasi-Newton steps, for models that have gradients but no Hessian.

The Hessian of ℒ has two parts. The penalties give Jacobianᵀ·diag(second derivatives)·Jacobian,
which is large and known exactly. The rest is *estimated* from how the gradients changed over the
last steps, by L-BFGS (Nocedal and Wright 2006, section 7.2). The estimate starts from a block
diagonal *preconditioner*: the curvature in each precoder and filter alone, which is what a WMMSE
round uses. A step is damped by adding a multiple of the preconditioner.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..linalg import Array, identity
from ..models.factored import FactoredModel, FactoredPoint
from .chart import Chart
from .lagrangian import Lagrangian, Stage, State
from .step import FIXED_CURVATURE, IN_CHART, TAU, Direction, Step, Trial, right_hand_sides

#: Steps that count as one Newton step. They have one preconditioner.
_ROUND = 6
_MEMORY = 18  #: Steps that the estimate remembers. More converge sooner, and cost more each.

# ℒ is not convex, and the estimate must be. More of each makes steps safer, and convergence slower.
_LOADING = 0.02  #: Added to the preconditioner, on the scale of each link's multiplier.
_ROUNDING = 1e-12  #: The same on the scale of its diagonal, which keeps it invertible.
_CONVEXITY = 2  #: The estimate also holds a quadratic penalty of this size on each constraint.
_LEAST_CURVATURE = 0.05  #: Along a step, over that of the preconditioner.
_TAU_CURVATURE = 0.01  #: In log τ, per unit of price.

# The damping.
_LEAST_DAMPING, _MOST_DAMPING = 1e-3, 1e6
_AFTER_FULL_STEP = 0.5  #: Its factor when the whole step was taken.
_SHORT_STEP, _AFTER_SHORT_STEP = 0.5, 4  #: Its factor when less than this fraction was taken.
_RAISED_DAMPING = 0.03  #: A rise starts from at least this.


class Secants(NamedTuple):
    """The recent steps (starts, memory, unknowns), oldest first. Rows of zeros are unused."""

    steps: Array  #: s in the textbook
    changes: Array  #: y: of the gradient over each step
    guesses: Array  #: of those changes: the preconditioner times each step


def inverse_times(
    rows: Array, steps: Array, changes: Array, first_inverse_times: Callable[[Array], Array]
) -> Array:
    """The inverse of an L-BFGS estimate times each row: its two loops, as two triangular systems.

    `steps` and `changes` are as in `Secants`, and the function applies the first guess's inverse.
    """
    inner = steps @ changes.mT
    curvatures = inner.diagonal(axis1=1, axis2=2)[:, None]
    inverse = np.linalg.inv(np.triu(inner) + (curvatures == 0) * identity(steps.shape[1]))
    first_loop = rows @ steps.mT @ inverse.mT
    middle = first_inverse_times(rows - first_loop @ changes)
    return middle + (first_loop * curvatures - middle @ changes.mT) @ inverse @ steps


class _Preconditioner(NamedTuple):
    """A block-diagonal matrix in the chart's coordinates. The fields are as in `BlockCurvature`."""

    v: Array
    c: Array
    others: Array
    used: Array

    @classmethod
    def at(
        cls, model: FactoredModel, state: State, point: FactoredPoint, stage: Stage
    ) -> "_Preconditioner":
        first, _ = Lagrangian(model, state, stage).derivatives(state.logs, state.log_tau)
        first = np.maximum(first, state.multipliers)
        v, c, others = model.curvature(point, first / np.abs(point.values), stage.smoothing)
        chart, least = Chart(model, point), _LOADING * first[:, model.rows.rates, None, None]
        squares = 2 * chart.scale**2
        v, c = (
            X * (1 + _ROUNDING * identity(X.shape[-1])) * squares[..., column, None, None]
            + least[..., None] * identity(X.shape[-1])
            for X, column in ((v, 0), (c, 2 * model.M))
        )
        return cls(v, c, others * squares[..., chart.linear] + least, model.used)

    def inverse(self) -> "_Preconditioner":
        v, c = np.linalg.inv(self.v), np.linalg.inv(self.c)
        return _Preconditioner(v, c, 1 / self.others, self.used)

    def times(self, rows: Array) -> Array:
        """This matrix times each of the `rows` (starts, count, unknowns)."""
        M, end = self.v.shape[-1], 2 * (self.v.shape[-1] + self.c.shape[-1])
        reals = rows.reshape(*rows.shape[:2], *self.used.shape).transpose(0, 2, 3, 1, 4)
        x, out = reals[..., :end].copy().view(complex), np.empty(reals.shape)
        out[..., : 2 * M] = (x[..., :M] @ self.v.mT).view(float)
        out[..., 2 * M : end] = (x[..., M:] @ self.c.mT).view(float)
        out[..., end:] = reals[..., end:] * self.others[..., None, :]
        return (out.transpose(0, 3, 1, 2, 4) * self.used).reshape(rows.shape)


class _SecantStep(Step[FactoredPoint]):
    """A step whose Hessian is the L-BFGS estimate plus the exact part of the penalties."""

    multiplier_factor = 2
    inverse: _Preconditioner
    secants: Secants

    def __init__(
        self, model: FactoredModel, state: State, point: FactoredPoint, stage: Stage
    ) -> None:
        super().__init__(model, state, point, stage)
        # In a batch, a start that fails does better to wait for the next step of the others.
        self.trials = 2 if state.n_starts == 1 else 1
        halves, links = np.zeros((*point.values.shape, *model.used.shape)), np.arange(model.n_links)
        halves[..., :-1] = point.by_x.view(float)
        halves[..., -1][:, links, links] = point.by_log_b / 2
        halves *= (2 * self.chart.scale * model.used)[:, None]
        #: Of the `logs`, in the chart: (starts, functions, unknowns).
        self.jacobian = halves.reshape(*point.values.shape, -1) / np.abs(point.values)[..., None]

    def _inverse_times(self, rows: Array) -> Array:
        """The damped estimate's inverse times each row."""
        steps, damping = self.secants.steps, self.state.damping[:, None, None]
        changes = self.secants.changes + damping * self.secants.guesses
        return inverse_times(rows, steps, changes, lambda X: self.inverse.times(X) / (1 + damping))

    def solve(self, first: Array, second: Array, tau_fixed: Array) -> tuple[Array, Array, Array]:
        """As in :class:`.Step`. Woodbury's identity adds the part of the penalties."""
        starts, count, unknowns = self.jacobian.shape
        jacobian = np.zeros((starts, count, unknowns + 1))
        jacobian[..., IN_CHART], jacobian[:, self.model.rows.rates, TAU] = self.jacobian, 1
        solved = right_hand_sides(jacobian)
        solved[:, :-1, IN_CHART] = self._inverse_times(self.jacobian)
        in_tau = np.where(tau_fixed, FIXED_CURVATURE, _TAU_CURVATURE * self.lagrangian.total_price)
        solved[..., TAU] /= in_tau[:, None]
        root = np.sqrt(second)[:, None]
        coupling = solved @ jacobian.mT * root
        inner = identity(count) + root.mT * coupling[:, :-1]
        solved -= (np.linalg.solve(inner, coupling.mT).mT * root) @ solved[:, :-1]
        return jacobian, solved, self.state.damping

    def adapt(self, direction: Direction, end: Trial, length: Array) -> tuple[Array, Array]:
        """As in :class:`.Step`. The estimate predicts little, so multipliers follow the outcome."""
        old, trust = self.state.multipliers, length / np.maximum(direction.damping, 1)
        new, _ = self.lagrangian.derivatives(end.logs, end.log_tau)
        raised = _AFTER_SHORT_STEP * np.maximum(direction.damping, _RAISED_DAMPING)
        damping = np.where(length == 1, _AFTER_FULL_STEP, 1) * direction.damping
        damping = np.where(length < _SHORT_STEP, raised, damping)
        return old + trust[:, None] * (new - old), damping.clip(_LEAST_DAMPING, _MOST_DAMPING)


def _remember(before: _SecantStep, after: _SecantStep, preconditioner: _Preconditioner) -> Secants:
    """The secants of `before`, with the step to `after` in place of the oldest.

    The change of gradient is Σ ν·(the change in each row of the Jacobian), plus that of a quadratic
    penalty. If step·change is too small, a multiple of preconditioner·step is added, as in Powell's
    damping, so that the estimate stays positive definite.
    """
    step, weights = before.taken[:, None, IN_CHART], after.state.multipliers[:, None]
    along = step @ after.jacobian.mT * weights
    along[..., after.model.rows.objective] = 0
    change = weights @ (after.jacobian - before.jacobian) + _CONVEXITY * along @ after.jacobian
    guess = preconditioner.times(step)
    expected = np.vecdot(step, guess)[..., None]
    moved = expected > _ROUNDING**2
    missing = _LEAST_CURVATURE - np.vecdot(step, change)[..., None] / np.where(moved, expected, 1)
    change += np.maximum(missing, 0) * guess
    return Secants._make(
        np.concatenate([old[:, 1:], new * moved], axis=1)
        for old, new in zip(before.secants, (step, change, guess), strict=True)
    )


def quasi_newton_round(
    model: FactoredModel, state: State, point: FactoredPoint, secants: Secants | None, stage: Stage
) -> tuple[State, FactoredPoint, Secants, Array]:
    """A round of steps: the new state, point and secants, and the decrease predicted in all."""
    secants = secants or Secants(*np.zeros((3, state.n_starts, _MEMORY, model.used.size)))
    history, total = state.history, np.zeros(state.n_starts)
    preconditioner = _Preconditioner.at(model, state, point, stage)
    inverse, step = preconditioner.inverse(), _SecantStep(model, state, point, stage)
    for _ in range(_ROUND):
        step.inverse, step.secants = inverse, secants
        state, point, decrease = step.advance()
        before, step = step, _SecantStep(model, state, point, stage)
        secants, total = _remember(before, step, preconditioner), total + decrease
    for start, steps in enumerate(state.history):
        state.history[start] = history[start] + steps[-1:]
    return state, point, secants, total
