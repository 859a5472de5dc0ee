"""One step on the augmented Lagrangian ℒ, for any estimate of its Hessian.

The unknowns are the chart's coordinates, with log τ appended. The step solves Hessian·step = -∇ℒ. A
backtracking line search follows, with a second-order correction if its first trial fails (Nocedal
and Wright 2006, algorithm 3.1 and section 15.6). Each multiplier then moves towards the derivative
of ℒ in its constraint.

ℒ depends on the unknowns through the `logs`, in which its derivatives are `first` and `second`. So
∇ℒ = Jacobianᵀ·first, less the cap in the entry of log τ. The system is solved for each row of the
Jacobian and for that entry, and the step and its correction both combine those solutions.
"""

from abc import ABC, abstractmethod
from typing import Generic, NamedTuple, TypeVar, cast

import numpy as np

from ..linalg import TINY, Array, Index
from ..models.base import Model, Point
from .chart import Chart
from .lagrangian import Lagrangian, Stage, State, logarithms, put, take

# The line search. Bolder values save steps, and waste trials where the quadratic model is poor.
_LONGEST_STEP = 0.8  #: For one link: about 40° of beam, or 7 dB of power.
_ARMIJO = 0.05  #: The fraction of its predicted decrease that a step must achieve.
_ROUNDING = 1e-13  #: A rise in ℒ that is accepted, so that a converged start still steps.
_BACKTRACK = 0.35  #: The shortening after each trial.
_LARGEST_MISS = 1  #: The correction answers a constraint's departure from its tangent up to this,
_LONGEST_CORRECTION = 0.5  #: and is at most this fraction of the step.

_LEAST_MULTIPLIER = 1e-30  #: A rate's multiplier moves by factors, so it could not leave zero.
_AT_CAP = 0.99  #: τ may fall from this fraction of the price cap on. Lower gives up rate sooner.
FIXED_CURVATURE = 1e100  #: Large enough to hold τ still.

#: Where the chart's coordinates and log τ lie among the unknowns of a step.
IN_CHART, TAU = slice(-1), -1
ModelPoint = TypeVar("ModelPoint", bound=Point)


class Direction(NamedTuple):
    """A step before its line search."""

    step: Array  #: (starts, unknowns)
    change: Array  #: of the `logs`, to first order
    decrease: Array  #: of ℒ, to first order
    multipliers: Array  #: those that the full step leads to
    response: Array  #: the step's derivative in each of the `logs`
    damping: Array
    reaches_targets: Array  #: whether the full step takes τ to 1


class Trial(NamedTuple):
    """Where a step leads."""

    point: Point
    logs: Array
    log_tau: Array
    accepted: Array  #: whether ℒ fell enough


def right_hand_sides(jacobian: Array) -> Array:
    """The Jacobian's rows, then the axis of log τ. ∇ℒ and any correction combine them."""
    sides = np.concatenate([jacobian, np.zeros(jacobian[:, :1].shape)], axis=1)
    sides[:, -1, TAU] = 1
    return sides


class Step(ABC, Generic[ModelPoint]):
    """One step of every start, from `state` and the `point` that the model gave for it."""

    #: Of the line search, before a start stands still. With 1 it never backtracks.
    trials: int
    multiplier_factor: float  #: The most by which a step multiplies or divides a rate's multiplier.

    def __init__(self, model: Model, state: State, point: ModelPoint, stage: Stage) -> None:
        self.model, self.state, self.point, self.stage = model, state, point, stage
        self.lagrangian, self.chart = Lagrangian(model, state, stage), Chart(model, point)
        self.before = self.lagrangian.value(state.logs, state.log_tau)

    @abstractmethod
    def solve(self, first: Array, second: Array, tau_fixed: Array) -> tuple[Array, Array, Array]:
        """The Jacobian of the `logs`, Hessian⁻¹ times its `right_hand_sides`, and the damping.

        τ stays 1 for the starts where `tau_fixed` is True.
        """

    @abstractmethod
    def adapt(self, direction: Direction, end: Trial, length: Array) -> tuple[Array, Array]:
        """The multipliers to aim for and the next damping, once a step's `length` led to `end`."""

    def advance(self) -> tuple[State, ModelPoint, Array]:
        """The new state and point, and the decrease in ℒ that each step predicted."""
        state, (rates, objective, _) = self.state, self.model.rows
        direction = self._direction()
        end, length = self._line_search(direction)
        multipliers, damping = self.adapt(direction, end, length)
        multipliers, old = np.maximum(multipliers, 0), state.multipliers[:, rates]
        least = np.maximum(old / self.multiplier_factor, _LEAST_MULTIPLIER)
        new = np.minimum(np.maximum(multipliers[:, rates], least), self.multiplier_factor * old)
        multipliers[:, rates] = new
        multipliers *= np.minimum(self.stage.price_cap / new.sum(axis=1, keepdims=True), 1)
        multipliers[:, objective] = 1

        history, point = state.history.copy(), cast(ModelPoint, end.point)
        for start, log_objective in enumerate(end.logs[:, objective].tolist()):
            history[start] += (log_objective,)
        state = State(point.x, point.log_b, end.logs, multipliers, end.log_tau, damping, history)
        return state, point, direction.decrease

    def _direction(self) -> Direction:
        """The step, before its line search. τ moves only at the price cap."""
        state, cap = self.state, self.stage.price_cap
        first, second = self.lagrangian.derivatives(state.logs, state.log_tau)
        tau_fixed = state.at_full_targets & (self.lagrangian.total_price < _AT_CAP * cap)
        jacobian, solved, damping = self.solve(first, second, tau_fixed)
        solved[~np.isfinite(solved)] = 0
        solved[tau_fixed, :, TAU] = 0
        for_logs, for_tau = solved[:, :-1], solved[:, -1]
        step = -(first[:, None] @ for_logs)[:, 0]
        # The cap pulls τ up, but no harder than it takes to reach 1.
        force = np.minimum(-(state.log_tau + step[:, TAU]) / (for_tau[:, TAU] + TINY), cap)
        step += force[:, None] * for_tau
        change = (jacobian @ step[..., None])[..., 0]
        return Direction(
            step=step,
            change=change,
            decrease=cap * step[:, TAU] - np.vecdot(first, change),
            multipliers=first + second * change,
            response=-second[..., None] * for_logs,
            damping=damping,
            reaches_targets=force < cap,
        )

    def _line_search(self, direction: Direction) -> tuple[Trial, Array]:
        """Backtrack along a·step + a²·correction. Returns where each start ends, and its a.

        The moves themselves are kept as `taken`.
        """
        state, step = self.state, direction.step
        of_links = step[:, IN_CHART].reshape(state.n_starts, self.model.n_links, -1)
        longest = np.sqrt(np.vecdot(of_links, of_links).max(axis=-1))
        length = _LONGEST_STEP / np.maximum(longest, _LONGEST_STEP)
        self.taken = length[:, None] * step
        end = self._try(direction, self.taken, length, slice(None))
        todo = np.flatnonzero(~end.accepted)
        if len(todo) and self.trials > 1:
            todo = self._backtrack(direction, end, length, todo)
        if len(todo):  # These starts stand still.
            put(end, todo, take(Trial(self.point, state.logs, state.log_tau, end.accepted), todo))
            length[todo] = self.taken[todo] = 0
        return end, length

    def _backtrack(self, direction: Direction, end: Trial, length: Array, todo: Array) -> Array:
        """Try again for the starts in `todo`, and return those that still fail.

        `end`, `length` and `taken` are updated in place.
        """
        step, correction = direction.step, self._correction(direction, end, length[:, None])
        bent, straight = (np.sqrt(np.vecdot(x, x)) for x in (correction, step))
        fraction = length * bent / (straight + TINY)
        length[todo] /= np.maximum(fraction[todo] / _LONGEST_CORRECTION, 1)
        for _ in range(self.trials - 1):
            a = length[todo, None]
            self.taken[todo] = a * step[todo] + a**2 * correction[todo]
            trial = self._try(direction, self.taken[todo], a[:, 0], todo)
            put(end, todo, trial)
            if not len(todo := todo[~trial.accepted]):
                break
            length[todo] *= _BACKTRACK
        return todo

    def _correction(self, direction: Direction, end: Trial, a: Array) -> Array:
        """The second-order correction, which bends a step to follow the curved constraints."""
        miss = end.logs - self.state.logs - a * direction.change
        miss[:, self.model.rows.rates] += a * direction.step[:, TAU, None]
        return (np.minimum(miss, _LARGEST_MISS)[:, None] @ direction.response)[:, 0] / a**2

    def _try(self, direction: Direction, move: Array, length: Array, index: Index) -> Trial:
        """Where `move` leads the starts in `index`, judged by Armijo's rule for this `length`."""
        model, stage = self.model, self.stage
        point = model.evaluate(*self.chart.move(move[:, IN_CHART], index), stage.smoothing)
        logs = logarithms(model, point, stage.margin)
        log_tau = np.minimum(self.state.log_tau[index] + move[:, TAU], 0)
        log_tau[direction.reaches_targets[index] & (log_tau > -stage.tolerance)] = 0
        enough = self.before[index] - _ARMIJO * length * direction.decrease[index] + _ROUNDING
        falls = self.lagrangian.value(logs, log_tau, index) <= enough
        have_rates = (point.values[:, model.rows.rates] < 0).all(axis=1)
        return Trial(point, logs, log_tau, falls & have_rates)
