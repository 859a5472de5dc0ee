"""Quasi-Newton steps, for models that have slopes but no Hessian.

The Hessian of L is B + JᵀDJ, where J is the Jacobian of the constraints and D holds the second
derivatives of their penalties. The second part is stiff, and known exactly. B is estimated from how
the slopes changed over the last steps, by L-BFGS (Nocedal and Wright 2006, section 7.2). It starts
from the curvature of each precoder and receiver alone, which is what a WMMSE round uses.
"""

from typing import Any, NamedTuple

import numpy as np

from ..common import Array, identity
from .chart import Chart
from .factored import FactoredModel, Slopes
from .lagrangian import Lagrangian, Stage, State
from .layout import TINY
from .step import FIXED_CURVATURE, Step, with_theta

#: Steps that count as one Newton step. They share one first estimate of B.
_ROUND = 6
_MEMORY = 24  #: Steps that B remembers. More converge sooner, and cost more each.
_LOADING = 0.02  #: Added to the first estimate, on the scale of each link's multiplier.
_CONVEXITY = 2  #: B takes this multiple of λJᵀJ, which keeps it positive along most steps.
_LEAST_COSINE = 1e-8
P=dict(damp=.05,slow=1,up=4,down=.5,least=1e-3,actual=0,raised=.03,forget=0)
_THETA_CURVATURE = 0.01  #: Per unit of price.


class Secants(NamedTuple):
    """Recent steps, oldest first, and the change of the gradient over each. Zeros are unused."""

    steps: Array  #: (starts, memory, unknowns)
    changes: Array
    guesses: Array


class Remembered(NamedTuple):
    """A point, with the steps that led to it."""

    point: Slopes
    secants: Secants


class _FirstEstimate:
    """The inverse of a block-diagonal B, in the chart."""

    def __init__(self, model: FactoredModel, state: State, point: Slopes, stage: Stage) -> None:
        first, _ = Lagrangian(model, state, stage).slopes(state.logs, state.theta)
        first = np.maximum(first, state.multipliers)
        v, c, straight = model.stiffness(point, first / np.abs(point.values), stage.smoothing)
        squares, least = 2 * Chart(model, point).scale ** 2, _LOADING * first[:, : model.S]
        least, self.model = least[..., None, None], model
        self.blocks = [
            np.linalg.inv(K * squares[..., at, None, None] + least[..., None] * identity(n)).mT
            for K, at, n in ((v, 0, model.M), (c, 2 * model.M, model.N))
        ]
        self.K = [K * squares[..., at, None, None] + least[..., None] * identity(n) for K, at, n in ((v, 0, model.M), (c, 2 * model.M, model.N))]
        self.straight = 1 / (straight * squares[..., 2 * (model.M + model.N) :] + least)

    def times(self, rows: Array) -> Array:
        """B⁻¹ times each of the `rows` (starts, count, unknowns)."""
        M, N, used = self.model.M, self.model.N, self.model.used
        x = rows.reshape(*rows.shape[:2], *used.shape).transpose(0, 2, 3, 1, 4)
        z, out = x[..., : 2 * (M + N)].copy().view(complex), np.empty(x.shape)
        out[..., : 2 * M] = (z[..., :M] @ self.blocks[0]).view(float)
        out[..., 2 * M : 2 * (M + N)] = (z[..., M:] @ self.blocks[1]).view(float)
        out[..., 2 * (M + N) :] = x[..., 2 * (M + N) :] * self.straight[..., None, :]
        return (out.transpose(0, 3, 1, 2, 4) * used).reshape(rows.shape)


def _jacobian(model: FactoredModel, point: Slopes, chart: Chart) -> Array:
    """Of the logarithms, in the chart: (starts, S + 1 + T, unknowns)."""
    by_x = np.zeros((*point.values.shape, *model.used.shape))
    by_x[..., :-1] = point.by_z.view(float)
    links = np.arange(model.S)
    by_x[..., -1][:, links, links] = point.by_gamma / 2
    by_x *= (2 * chart.scale * model.used)[:, None]
    return by_x.reshape(*point.values.shape, -1) / np.abs(point.values)[..., None]


def _inverse_times(estimate: _FirstEstimate, secants: Secants, rows: Array, damping) -> Array:
    """B⁻¹ times each row: the two loops of L-BFGS, each written as one triangular system."""
    s, y, Bs = secants
    damping = damping[:, None, None]
    y = y + damping * Bs
    inner = s @ y.mT
    curvatures = inner.diagonal(axis1=1, axis2=2)
    inverse = np.linalg.inv(np.triu(inner) + (curvatures == 0)[:, None] * identity(s.shape[1]))
    alpha = rows @ s.mT @ inverse.mT
    r = estimate.times(rows - alpha @ y) / (1 + damping)
    return r + (alpha * curvatures[:, None] - r @ y.mT) @ inverse @ s


class _SecantStep(Step):
    """A step with B + JᵀDJ as the Hessian."""

    def __init__(self, model, state, point, stage, estimate, secants) -> None:
        super().__init__(model, state, point, stage)
        self.estimate, self.secants = estimate, secants
        self.jacobian = _jacobian(model, point, self.chart)

    def solve(self, first: Array, second: Array, fixed: Array) -> tuple[Array, Array, Array]:
        """As in :class:`.Step`, by Woodbury's identity."""
        starts, count, unknowns = self.jacobian.shape
        jacobian = np.zeros((starts, count, unknowns + 1))
        jacobian[..., :-1], jacobian[:, : self.model.S, -1] = self.jacobian, 1
        solved = with_theta(jacobian)
        solved[:, :-1, :-1] = _inverse_times(self.estimate, self.secants, self.jacobian, self.state.damping)
        theta = np.where(fixed, FIXED_CURVATURE, _THETA_CURVATURE * self.lagrangian.price)
        solved[..., -1] /= theta[:, None]
        root = np.sqrt(second)[:, None]
        coupling = solved @ jacobian.mT * root
        inner = identity(count) + root.mT * coupling[:, :-1]
        solved -= (np.linalg.solve(inner, coupling.mT).mT * root) @ solved[:, :-1]
        return jacobian, solved, self.state.damping

    def aim(self,way,length,logs,theta):
        trust = length / np.maximum(way.damping, 1)/P['slow']
        old = self.state.multipliers
        goal=self.lagrangian.slopes(logs,theta)[0] if P['actual'] else way.multipliers
        return old + trust[:, None] * (goal - old)

    def next_damping(self,way,length):
        raised=P['up']*np.maximum(way.damping,P['raised'])
        return np.where(length<.5,raised,np.where(length==1,P['down'],1)*way.damping).clip(P['least'],1e6)


def _learn(secants: Secants, before: _SecantStep, after: _SecantStep) -> Secants:
    """Add the step from `before` to `after`, unless the slope did not rise along it."""
    s, weights = before.taken[:, None, :-1], after.state.multipliers[:, None]
    along = s @ after.jacobian.mT * weights
    along[..., after.model.S] = 0
    y = weights @ (after.jacobian - before.jacobian) + _CONVEXITY * along @ after.jacobian
    e=after.estimate; b,st=e.blocks,e.straight; e.blocks,e.straight=[K.mT for K in e.K],1/st
    Bs=e.times(s); e.blocks,e.straight=b,st
    sBs,sy=np.vecdot(s,Bs),np.vecdot(s,y)
    y=y+(np.maximum(P['damp']*sBs-sy,0)/(sBs+TINY))[...,None]*Bs
    sizes = np.sqrt(np.vecdot(s, s) * np.vecdot(y, y))
    useful = (np.vecdot(s, y) > _LEAST_COSINE * sizes)[..., None]
    # After a step that failed, the memory is more likely to mislead than to help.
    trusted = s.any(axis=-1, keepdims=True) | (not P['forget'])
    return Secants._make(
        np.concatenate([old[:, 1:] * trusted, new * useful], axis=1)
        for old, new in zip(secants, (s, y, Bs), strict=True)
    )


def secant_steps(model: Any, state: State, point: Any, stage: Stage) -> tuple[State, Any, Array]:
    """A round of steps: the new state and point, and the decrease that they predicted in all."""
    if isinstance(point, Remembered):
        point, secants = point
    else:
        secants = Secants(*np.zeros((3, len(point.z), _MEMORY, model.used.size)))
    estimate, history = _FirstEstimate(model, state, point, stage), state.history
    step, total = _SecantStep(model, state, point, stage, estimate, secants), 0
    for _ in range(_ROUND):
        state, point, decrease = step.advance()
        before, step = step, _SecantStep(model, state, point, stage, estimate, secants)
        step.secants = secants = _learn(secants, before, step)
        total += decrease
    for s, steps in enumerate(state.history):
        state.history[s] = history[s] + steps[-1:]
    return state, Remembered(point, secants), total
