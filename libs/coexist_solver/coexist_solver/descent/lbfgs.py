"""Quasi-Newton steps, for models that have slopes but no Hessian.

The Hessian of L is B + JᵀDJ, where J is the Jacobian of the constraints and D holds the second
derivatives of their penalties. The second part is stiff, and known exactly. B is estimated from how
the slopes changed over the last steps, by L-BFGS (Nocedal and Wright 2006, section 7.2). It starts
from B₀, the curvature of each precoder and receiver alone, which is what a WMMSE round uses. A step
is damped by adding a multiple of B₀.
"""

from typing import NamedTuple

import numpy as np

from ..common import Array, identity
from .chart import Chart
from .factored import FactoredModel, Slopes
from .lagrangian import Lagrangian, Stage, State
from .step import FIXED_CURVATURE, Direction, Step, Trial, with_theta

#: Steps that count as one Newton step. They share one B₀.
_ROUND = 6
_MEMORY = 18  #: Steps that B remembers. More converge sooner, and cost more each.

# L is not convex, and B must be positive. More of each makes steps safer, and convergence slower.
_LOADING = 0.02  #: Added to B₀, on the scale of each link's multiplier.
_ROUNDING = 1e-12  #: The same on the scale of its diagonal, which keeps it invertible.
_CONVEXITY = 2  #: B takes this multiple of λJᵀJ from the penalty.
_LEAST_CURVATURE = 0.05  #: Along a step, over that of B₀.
_THETA_CURVATURE = 0.01  #: Per unit of price.

# The damping.
_LEAST_DAMPING, _MOST_DAMPING = 1e-3, 1e6
_AFTER_FULL_STEP = 0.5  #: Its factor when the whole step was taken.
_SHORT_STEP, _AFTER_SHORT_STEP = 0.5, 4  #: Its factor when less than this share was taken.
_RAISED_DAMPING = 0.03  #: A rise starts from at least this.


class Secants(NamedTuple):
    """The recent steps (starts, memory, unknowns), oldest first. Rows of zeros are unused."""

    steps: Array
    changes: Array  #: of the gradient over each step
    guesses: Array  #: of those changes, by B₀


class Remembered(NamedTuple):
    """A point, with the steps that led to it."""

    point: Slopes
    secants: Secants


class _Blocks(NamedTuple):
    """A block-diagonal matrix in the chart, such as B₀."""

    v: Array  #: (starts, S, 1, M, M)
    c: Array  #: (starts, S, 1 or d, N, N)
    straight: Array  #: (starts, S, d, count) the diagonal, for the other unknowns
    used: Array

    @classmethod
    def at(cls, model: FactoredModel, state: State, point: Slopes, stage: Stage) -> "_Blocks":
        """B₀."""
        first, _ = Lagrangian(model, state, stage).slopes(state.logs, state.theta)
        first = np.maximum(first, state.multipliers)
        v, c, straight = model.stiffness(point, first / np.abs(point.values), stage.smoothing)
        chart, least = Chart(model, point), _LOADING * first[:, : model.S, None, None]
        squares = 2 * chart.scale**2
        v, c = (
            K * (1 + _ROUNDING * identity(K.shape[-1])) * squares[..., column, None, None]
            + least[..., None] * identity(K.shape[-1])
            for K, column in ((v, 0), (c, 2 * model.M))
        )
        return cls(v, c, straight * squares[..., chart.round :] + least, model.used)

    def inverse(self) -> "_Blocks":
        return _Blocks(np.linalg.inv(self.v), np.linalg.inv(self.c), 1 / self.straight, self.used)

    def times(self, rows: Array) -> Array:
        """This matrix times each of the `rows` (starts, count, unknowns)."""
        M, end = self.v.shape[-1], 2 * (self.v.shape[-1] + self.c.shape[-1])
        x = rows.reshape(*rows.shape[:2], *self.used.shape).transpose(0, 2, 3, 1, 4)
        z, out = x[..., :end].copy().view(complex), np.empty(x.shape)
        out[..., : 2 * M] = (z[..., :M] @ self.v.mT).view(float)
        out[..., 2 * M : end] = (z[..., M:] @ self.c.mT).view(float)
        out[..., end:] = x[..., end:] * self.straight[..., None, :]
        return (out.transpose(0, 3, 1, 2, 4) * self.used).reshape(rows.shape)


class _SecantStep(Step):
    """A step with B + JᵀDJ as the Hessian, where B is made from B₀⁻¹ and the secants."""

    factor = 2
    inverse: _Blocks
    secants: Secants

    def __init__(self, model: FactoredModel, state: State, point: Slopes, stage: Stage) -> None:
        super().__init__(model, state, point, stage)
        # In a batch, a start that fails does better to wait for the next step of the others.
        self.trials = 2 if len(state.z) == 1 else 1
        by_x, links = np.zeros((*point.values.shape, *model.used.shape)), np.arange(model.S)
        by_x[..., :-1] = point.by_z.view(float)
        by_x[..., -1][:, links, links] = point.by_gamma / 2
        by_x *= (2 * self.chart.scale * model.used)[:, None]
        #: Of the logarithms, in the chart: (starts, S + 1 + T, unknowns).
        self.jacobian = by_x.reshape(*point.values.shape, -1) / np.abs(point.values)[..., None]

    def _inverse_times(self, rows: Array) -> Array:
        """B⁻¹ times each row: the two loops of L-BFGS, each written as one triangular system."""
        s, damping = self.secants.steps, self.state.damping[:, None, None]
        y = self.secants.changes + damping * self.secants.guesses
        inner = s @ y.mT
        curvatures = inner.diagonal(axis1=1, axis2=2)[:, None]
        inverse = np.linalg.inv(np.triu(inner) + (curvatures == 0) * identity(s.shape[1]))
        alpha = rows @ s.mT @ inverse.mT
        r = self.inverse.times(rows - alpha @ y) / (1 + damping)
        return r + (alpha * curvatures - r @ y.mT) @ inverse @ s

    def solve(self, first: Array, second: Array, fixed: Array) -> tuple[Array, Array, Array]:
        """As in :class:`.Step`, by Woodbury's identity."""
        starts, count, unknowns = self.jacobian.shape
        jacobian = np.zeros((starts, count, unknowns + 1))
        jacobian[..., :-1], jacobian[:, : self.model.S, -1] = self.jacobian, 1
        solved = with_theta(jacobian)
        solved[:, :-1, :-1] = self._inverse_times(self.jacobian)
        theta = np.where(fixed, FIXED_CURVATURE, _THETA_CURVATURE * self.lagrangian.price)
        solved[..., -1] /= theta[:, None]
        root = np.sqrt(second)[:, None]
        coupling = solved @ jacobian.mT * root
        inner = identity(count) + root.mT * coupling[:, :-1]
        solved -= (np.linalg.solve(inner, coupling.mT).mT * root) @ solved[:, :-1]
        return jacobian, solved, self.state.damping

    def adapt(self, way: Direction, end: Trial, length: Array) -> tuple[Array, Array]:
        """As in :class:`.Step`. B predicts little, so the multipliers follow the outcome."""
        old, trust = self.state.multipliers, length / np.maximum(way.damping, 1)
        slopes, _ = self.lagrangian.slopes(end.logs, end.theta)
        raised = _AFTER_SHORT_STEP * np.maximum(way.damping, _RAISED_DAMPING)
        damping = np.where(length == 1, _AFTER_FULL_STEP, 1) * way.damping
        damping = np.where(length < _SHORT_STEP, raised, damping)
        return old + trust[:, None] * (slopes - old), damping.clip(_LEAST_DAMPING, _MOST_DAMPING)


def _learn(before: _SecantStep, after: _SecantStep, estimate: _Blocks) -> Secants:
    """The secants of `before`, with the step to `after` in place of the oldest."""
    s, weights = before.taken[:, None, :-1], after.state.multipliers[:, None]
    along = s @ after.jacobian.mT * weights
    along[..., after.model.S] = 0
    y = weights @ (after.jacobian - before.jacobian) + _CONVEXITY * along @ after.jacobian
    guess = estimate.times(s)
    expected = np.vecdot(s, guess)[..., None]
    moved = expected > _ROUNDING**2
    missing = _LEAST_CURVATURE - np.vecdot(s, y)[..., None] / np.where(moved, expected, 1)
    y += np.maximum(missing, 0) * guess
    return Secants._make(
        np.concatenate([old[:, 1:], new * moved], axis=1)
        for old, new in zip(before.secants, (s, y, guess), strict=True)
    )


def secant_steps(
    model: FactoredModel, state: State, at: Slopes | Remembered, stage: Stage
) -> tuple[State, Remembered, Array]:
    """A round of steps: the new state and point, and the decrease that they predicted in all."""
    if isinstance(at, Slopes):
        at = Remembered(at, Secants(*np.zeros((3, len(at.z), _MEMORY, model.used.size))))
    (point, secants), history, total = at, state.history, np.zeros(len(state.z))
    estimate = _Blocks.at(model, state, point, stage)
    inverse, step = estimate.inverse(), _SecantStep(model, state, point, stage)
    for _ in range(_ROUND):
        step.inverse, step.secants = inverse, secants
        state, point, decrease = step.advance()
        before, step = step, _SecantStep(model, state, point, stage)
        secants, total = _learn(before, step, estimate), total + decrease
    for s, steps in enumerate(state.history):
        state.history[s] = history[s] + steps[-1:]
    return state, Remembered(point, secants), total
