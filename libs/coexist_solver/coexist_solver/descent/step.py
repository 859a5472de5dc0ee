"""One step on the augmented Lagrangian L, for any estimate of its Hessian.

The unknowns are the chart's coordinates, with θ appended. The step p solves Hessian·p = -∇L. A
backtracking line search follows, with a second-order correction if its first trial fails (Nocedal
and Wright 2006, algorithm 3.1 and section 15.6). Each multiplier then moves towards the slope of L
in its constraint.
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from ..common import Array, Index
from .chart import Chart
from .lagrangian import Lagrangian, Stage, State, logarithms, put, take
from .layout import TINY, Layout

# The line search. Bolder values save steps, and waste trials where the quadratic model is poor.
_LONGEST_STEP = 0.8  #: For one link: about 40° of beam, or 7 dB of power.
_ARMIJO = 0.05  #: The share of its predicted decrease that a step must achieve.
_ROUNDING = 1e-13  #: A rise in L that is forgiven, so that a converged start still steps.
_BACKTRACK = 0.35  #: The shortening after each trial.
_LARGEST_MISS = 1  #: The correction answers a constraint's departure from its tangent up to this,
_LONGEST_CORRECTION = 0.5  #: and is at most this share of the step.

_LEAST_MULTIPLIER = 1e-30  #: λ moves by factors, so it could never return from zero.
_AT_CAP = 0.99  #: θ is freed at this share of the price cap. Lower gives up rate sooner.
FIXED_CURVATURE = 1e100  #: Large enough to hold θ still.


class Direction(NamedTuple):
    """A step before its line search."""

    step: Array  #: (starts, unknowns)
    change: Array  #: of the logarithms, to first order
    decrease: Array  #: of L, to first order
    multipliers: Array  #: those that the full step leads to
    response: Array  #: the step's answer to a further change in each logarithm
    damping: Array
    at_bound: Array  #: whether the full step takes θ to 0


class Trial(NamedTuple):
    """Where a step leads."""

    point: Any
    logs: Array
    theta: Array
    good: Array  #: whether L fell enough


def with_theta(jacobian: Array) -> Array:
    """The Jacobian's rows, then θ's axis. ∇L combines them, and the correction needs each."""
    sides = np.concatenate([jacobian, np.zeros(jacobian[:, :1].shape)], axis=1)
    sides[:, -1, -1] = 1
    return sides


class Step(ABC):
    """One step of every start, from `state` and the `point` that the model gave for it."""

    trials: int  #: Of the line search, before a start stands still.
    factor: float  #: The most by which a step multiplies or divides a λ.

    def __init__(self, model: Layout, state: State, point: Any, stage: Stage) -> None:
        self.model, self.state, self.point, self.stage = model, state, point, stage
        self.lagrangian, self.chart = Lagrangian(model, state, stage), Chart(model, point)
        self.before = self.lagrangian.value(state.logs, state.theta)

    @abstractmethod
    def solve(self, first: Array, second: Array, fixed: Array) -> tuple[Array, Array, Array]:
        """The Jacobian of the logarithms, Hessian⁻¹ times :func:`with_theta`, and the damping.

        `first` and `second` are the slopes of L. θ stays still for the starts that are `fixed`.
        """

    @abstractmethod
    def adapt(self, way: Direction, end: Trial, length: Array) -> tuple[Array, Array]:
        """The multipliers to aim for and the next damping, once `length` of `way` led to `end`."""

    def direction(self) -> Direction:
        """The step, before its line search. θ moves only at the price cap."""
        state, cap = self.state, self.stage.price_cap
        first, second = self.lagrangian.slopes(state.logs, state.theta)
        fixed = (state.theta == 0) & (self.lagrangian.price < _AT_CAP * cap)
        jacobian, solved, damping = self.solve(first, second, fixed)
        solved[~np.isfinite(solved)] = 0
        solved[fixed, :, -1] = 0
        step = -(first[:, None] @ solved[:, :-1])[:, 0]
        # The cap pulls θ up, but no harder than it takes to reach 0.
        pull = np.minimum(-(state.theta + step[:, -1]) / (solved[:, -1, -1] + TINY), cap)
        step += pull[:, None] * solved[:, -1]
        change = (jacobian @ step[..., None])[..., 0]
        return Direction(
            step=step,
            change=change,
            decrease=cap * step[:, -1] - np.vecdot(first, change),
            multipliers=first + second * change,
            response=-second[..., None] * solved[:, :-1],
            damping=damping,
            at_bound=pull < cap,
        )

    def _try(self, way: Direction, move: Array, a: Array, index: Index) -> Trial:
        """Where `move` leads the starts in `index`, judged as the share `a` of their steps."""
        model, stage = self.model, self.stage
        point = model.evaluate(*self.chart.move(move[:, :-1], index), stage.smoothing)
        logs = logarithms(model, point, stage.slack)
        theta = np.minimum(self.state.theta[index] + move[:, -1], 0)
        theta[way.at_bound[index] & (theta > -stage.tolerance)] = 0
        enough = self.before[index] - _ARMIJO * a * way.decrease[index] + _ROUNDING
        good = self.lagrangian.value(logs, theta, index) <= enough
        return Trial(point, logs, theta, good & (point.values[:, : model.S] < 0).all(axis=1))

    def line_search(self, way: Direction) -> tuple[Trial, Array]:
        """Backtrack along a·step + a²·correction. Returns where each start ends, and its a.

        The moves themselves are kept as `taken`.
        """
        S, state = self.model.S, self.state
        links = way.step[:, :-1].reshape(len(state.z), S, -1)
        longest = np.sqrt(np.vecdot(links, links).max(axis=-1))
        length = _LONGEST_STEP / np.maximum(longest, _LONGEST_STEP)
        a = length[:, None]
        end = self._try(way, a * way.step, length, slice(None))
        self.taken = a * way.step
        if end.good.all():
            return end, length

        # The constraints curve away from their tangents, so bend the step to follow them.
        miss = end.logs - state.logs - a * way.change
        miss[:, :S] += a * way.step[:, -1:]
        correction = (np.minimum(miss, _LARGEST_MISS)[:, None] @ way.response)[:, 0] / a**2
        bent, straight = (np.sqrt(np.vecdot(x, x)) for x in (correction, way.step))
        share = np.where(end.good, 0, length * bent / (straight + TINY))
        length /= np.maximum(share / _LONGEST_CORRECTION, 1)
        todo = np.flatnonzero(~end.good)
        for _ in range(self.trials - 1):
            a = length[todo, None]
            self.taken[todo] = a * way.step[todo] + a**2 * correction[todo]
            trial = self._try(way, self.taken[todo], a[:, 0], todo)
            put(end, todo, trial)
            if not len(todo := todo[~trial.good]):
                return end, length
            length[todo] *= _BACKTRACK
        put(end, todo, take(Trial(self.point, state.logs, state.theta, end.good), todo))
        length[todo] = self.taken[todo] = 0
        return end, length

    def advance(self) -> tuple[State, Any, Array]:
        """The new state and point, and the decrease that each step predicted."""
        S, state, way = self.model.S, self.state, self.direction()
        end, length = self.line_search(way)
        point, logs, theta, _ = end
        new, damping = self.adapt(way, end, length)
        old, new = state.multipliers, np.maximum(new, 0)
        least = np.maximum(old[:, :S] / self.factor, _LEAST_MULTIPLIER)
        new[:, :S] = np.minimum(np.maximum(new[:, :S], least), self.factor * old[:, :S])
        new *= np.minimum(self.stage.price_cap / new[:, :S].sum(axis=1, keepdims=True), 1)
        new[:, S] = 1

        history = state.history.copy()
        for s, log_interference in enumerate(logs[:, S].tolist()):
            history[s] += (log_interference,)
        return State(point.z, point.gamma, logs, new, theta, damping, history), point, way.decrease
