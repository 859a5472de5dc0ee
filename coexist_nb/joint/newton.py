"""A damped Newton method on the augmented Lagrangian L.

The unknowns are the chart's coordinates, with θ appended. A step p solves

    (∇²L + damping·D) p = -∇L,

where D is diagonal, and the damping is raised until a Cholesky factor exists. A backtracking line
search follows, with a second-order correction if its first trial fails (Nocedal and Wright 2006,
algorithms 3.3 and 3.1, and section 15.6). Each multiplier then moves towards the slope of L in its
constraint, as predicted for the end of the step.
"""

from typing import NamedTuple

import numpy as np

from ..common import Array, Index
from ..common.cholesky import DefiniteSystems
from .chart import Chart
from .derivatives import derivatives, diagonal_blocks
from .lagrangian import Lagrangian, Stage, State, join, logarithms, put, take
from .model import TINY, Model, Point
from .twins import leaders

# The line search. Bolder values save steps, and waste trials where the quadratic model is poor.
_LONGEST_STEP = 0.8  #: For one link: about 40° of beam, or 7 dB of power.
_ARMIJO = 0.05  #: The share of its predicted decrease that a step must achieve.
_ROUNDING = 1e-13  #: A rise in L that is forgiven, so that a converged start still steps.
_TRIALS, _BACKTRACK = 8, 0.35  #: Trials before a start stands still, and each one's shortening.
_LARGEST_MISS = 1  #: The correction answers a constraint's departure from its tangent up to this,
_LONGEST_CORRECTION = 0.5  #: and is at most this share of the step.

# The damping. More of it makes a step safer, and convergence slower.
_LEAST_DAMPING, _MOST_DAMPING = 1e-6, 1e6  #: All but Newton's step, and a very short gradient step.
_AFTER_FULL_STEP = 0.3  #: Its factor when the whole step was taken.
_SHORT_STEP, _AFTER_SHORT_STEP = 0.5, 1.5  #: Its factor when less than this share was taken.
_AFTER_INDEFINITE = 3  #: Its factor when Cholesky fails. More saves tries, and overshoots.
_RAISED_DAMPING = 1e-3  #: A rise starts from at least this, to save tries that are too small.
_INHERITED_DAMPING = 10  #: The most that a stage takes over from the trouble of the last.
_HOPELESS_DAMPING = 1e12  #: Here the step is given up.
_PADDING_METRIC, _FIXED_CURVATURE = 1e9, 1e100  #: Large enough to hold padding, and θ, still.

# The multipliers. Bolder values find the prices sooner, and can make them oscillate.
_MULTIPLIER_FACTOR = 3  #: The most by which a step multiplies or divides a λ.
_LEAST_MULTIPLIER = 1e-30  #: λ moves by factors, so it could never return from zero.
_LEAST_UPDATE = 0.1  #: They move as after this share of a step, even if less was taken.
_AT_CAP = 0.99  #: θ is freed at this share of the price cap. Lower gives up rate sooner.
_SPARE_WEIGHT = 0.25  #: How much spare rate counts against convergence. More costs steps.

# Giving up on a start. Lower values save steps, and lose starts that find a good minimum late.
_STEPS_OF_GRACE = 4  #: Taken before a start is judged.
_HOPE = 4  #: A start is expected to fall by at most this many times its last predicted decrease.


class _Direction(NamedTuple):
    step: Array  #: (starts, unknowns)
    change: Array  #: of the logarithms, to first order
    decrease: Array  #: of L, to first order
    multipliers: Array  #: those that the full step leads to
    response: Array  #: the step's answer to a further change in each logarithm
    damping: Array
    at_bound: Array  #: whether the full step takes θ to 0


class _Trial(NamedTuple):
    point: Point
    logs: Array
    theta: Array
    good: Array  #: whether L fell enough


def _solve(hessian: Array, metric: Array, damping: Array, sides: Array) -> tuple[Array, Array]:
    """Solve for each row of `sides` with each Hessian, damped until it is positive definite."""
    systems, damping = DefiniteSystems(hessian, sides), damping.copy()
    for s in range(len(damping)):
        while damping[s] < _HOPELESS_DAMPING and not systems.factorise(s, damping[s] * metric[s]):
            damping[s] = max(_AFTER_INDEFINITE * damping[s], _RAISED_DAMPING)
    return systems.solve(), damping


class _Step:
    """One step of every start, from `state` and its `point`."""

    def __init__(self, model: Model, state: State, point: Point, stage: Stage) -> None:
        self.model, self.state, self.point, self.stage = model, state, point, stage
        self.lagrangian, self.chart = Lagrangian(model, state, stage), Chart(model, point)
        self.before = self.lagrangian.value(state.logs, state.theta)

    def _derivatives(self, first: Array, second: Array) -> tuple[Array, Array]:
        """The Jacobian of the logarithms and the Hessian of L, in the chart, from L's slopes."""
        model, chart = self.model, self.chart
        S, starts, size = model.S, len(first), np.abs(self.point.values)
        of_values, curvature = derivatives(model, self.point, self.stage.smoothing, first / size)
        scale = (chart.scale * model.used).reshape(starts, 1, -1)
        jacobian = np.zeros((starts, size.shape[1], scale.shape[-1] + 1))
        jacobian[..., :-1] = of_values * scale / size[..., None]
        curvature *= scale
        curvature *= scale.mT
        gradient = (first[:, None] @ jacobian)[:, 0, :-1]
        diagonal_blocks(curvature, S)[...] += chart.curvature(gradient, first[:, :S])

        # The logarithm's own curvature is positive for -log(rate) and negative for the others.
        of_log = jacobian * first[..., None]
        of_log[:, S:] *= -1
        jacobian[:, :S, -1] = 1
        hessian = jacobian.mT @ (of_log + jacobian * second[..., None])
        hessian[:, -1, :-1] = hessian[:, :-1, -1]
        hessian[:, :-1, :-1] += curvature
        return jacobian, hessian

    def direction(self) -> _Direction:
        """The damped Newton step."""
        model, state, cap, starts = self.model, self.state, self.stage.price_cap, len(self.state.z)
        first, second = self.lagrangian.slopes(state.logs, state.theta)
        jacobian, hessian = self._derivatives(first, second)

        # D damps each link on the scale of its own multiplier. θ moves only at the price cap.
        weights = np.maximum(first, state.multipliers)[:, : model.S, None, None]
        metric = np.empty(hessian.shape[:2])
        metric[:, :-1] = np.where(model.used, weights, _PADDING_METRIC).reshape(starts, -1)
        metric[:, -1] = price = self.lagrangian.price
        fixed = (state.theta == 0) & (price < _AT_CAP * cap)
        hessian[fixed, -1, -1] = _FIXED_CURVATURE

        # ∇L combines the Jacobian's rows and θ's axis. The correction needs them solved one by one.
        sides = np.concatenate([jacobian, np.zeros(jacobian[:, :1].shape)], axis=1)
        sides[:, -1, -1] = 1
        solved, damping = _solve(hessian, metric, state.damping, sides)
        solved[~np.isfinite(solved)] = 0
        solved[fixed, :, -1] = 0
        step = -(first[:, None] @ solved[:, :-1])[:, 0]
        # The cap pulls θ up, but no harder than it takes to reach 0.
        pull = np.minimum(-(state.theta + step[:, -1]) / (solved[:, -1, -1] + TINY), cap)
        step += pull[:, None] * solved[:, -1]
        change = (jacobian @ step[..., None])[..., 0]
        return _Direction(
            step=step,
            change=change,
            decrease=cap * step[:, -1] - np.vecdot(first, change),
            multipliers=first + second * change,
            response=-second[..., None] * solved[:, :-1],
            damping=damping,
            at_bound=pull < cap,
        )

    def _try(self, way: _Direction, move: Array, a: Array, index: Index) -> _Trial:
        """Where `move` leads the starts in `index`, judged as the share `a` of their steps."""
        model, stage = self.model, self.stage
        point = model.evaluate(*self.chart.move(move[:, :-1], index), stage.smoothing)
        logs = logarithms(model, point, stage.slack)
        theta = np.minimum(self.state.theta[index] + move[:, -1], 0)
        theta[way.at_bound[index] & (theta > -stage.tolerance)] = 0
        enough = self.before[index] - _ARMIJO * a * way.decrease[index] + _ROUNDING
        good = self.lagrangian.value(logs, theta, index) <= enough
        return _Trial(point, logs, theta, good & (point.values[:, : model.S] < 0).all(axis=1))

    def line_search(self, way: _Direction) -> tuple[_Trial, Array]:
        """Backtrack along a·step + a²·correction. Returns where each start ends, and its a."""
        S, state = self.model.S, self.state
        links = way.step[:, :-1].reshape(len(state.z), S, -1)
        longest = np.sqrt(np.vecdot(links, links).max(axis=-1))
        length = _LONGEST_STEP / np.maximum(longest, _LONGEST_STEP)
        a = length[:, None]
        end = self._try(way, a * way.step, length, slice(None))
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
        for _ in range(_TRIALS - 1):
            a = length[todo, None]
            trial = self._try(way, a * way.step[todo] + a**2 * correction[todo], a[:, 0], todo)
            put(end, todo, trial)
            if not len(todo := todo[~trial.good]):
                return end, length
            length[todo] *= _BACKTRACK
        put(end, todo, take(_Trial(self.point, state.logs, state.theta, end.good), todo))
        length[todo] = 0
        return end, length

    def advance(self) -> tuple[State, Point, Array]:
        """The new state and point, and the decrease that each step predicted."""
        S, state, way = self.model.S, self.state, self.direction()
        (point, logs, theta, _), length = self.line_search(way)

        # A short or heavily damped step says little about the multipliers.
        trust = np.maximum(length, _LEAST_UPDATE) / np.maximum(way.damping, 1)
        old = state.multipliers
        new = np.maximum(old + trust[:, None] * (way.multipliers - old), 0)
        least = np.maximum(old[:, :S] / _MULTIPLIER_FACTOR, _LEAST_MULTIPLIER)
        new[:, :S] = np.minimum(np.maximum(new[:, :S], least), _MULTIPLIER_FACTOR * old[:, :S])
        new *= np.minimum(self.stage.price_cap / new[:, :S].sum(axis=1, keepdims=True), 1)
        new[:, S] = 1

        raised = _AFTER_SHORT_STEP * np.maximum(way.damping, _RAISED_DAMPING)
        damping = np.where(length < _SHORT_STEP, raised, way.damping)
        damping = np.where(length == 1, _AFTER_FULL_STEP * damping, damping)
        damping = np.minimum(np.maximum(damping, _LEAST_DAMPING), _MOST_DAMPING)
        history = state.history.copy()
        for s, log_interference in enumerate(logs[:, S].tolist()):
            history[s] += (log_interference,)
        return State(point.z, point.gamma, logs, new, theta, damping, history), point, way.decrease


def descend(
    model: Model, start: State, stage: Stage, settled: State | None = None, bar: float = np.inf
) -> State:
    """Step each start until it has converged, or has used the stage's steps.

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
    for step in range(stage.steps):
        state, point, decrease = _Step(model, state, point, stage).advance()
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
