"""Newton's method: the exact Hessian of the augmented Lagrangian L, damped.

A step p solves (∇²L + damping·D) p = -∇L, where D is diagonal, and the damping is raised until a
Cholesky factor exists (Nocedal and Wright 2006, algorithm 3.3).
"""

import numpy as np

from ..common import Array
from ..common.cholesky import DefiniteSystems
from .derivatives import derivatives, diagonal_blocks
from .model import Model
from .step import FIXED_CURVATURE, Direction, Step, Trial, with_theta

# The damping. More of it makes a step safer, and convergence slower.
_LEAST_DAMPING, _MOST_DAMPING = 1e-6, 1e6  #: All but Newton's step, and a very short gradient step.
_AFTER_FULL_STEP = 0.3  #: Its factor when the whole step was taken.
_SHORT_STEP, _AFTER_SHORT_STEP = 0.5, 1.5  #: Its factor when less than this share was taken.
_AFTER_INDEFINITE = 3  #: Its factor when Cholesky fails. More saves tries, and overshoots.
_RAISED_DAMPING = 1e-3  #: A rise starts from at least this, to save tries that are too small.
_HOPELESS_DAMPING = 1e12  #: Here the step is given up.
_PADDING_METRIC = 1e9  #: Large enough to hold padding still.
_LEAST_UPDATE = 0.1  #: The multipliers move as after this share of a step, even if less was taken.


def _solve(hessian: Array, metric: Array, damping: Array, sides: Array) -> tuple[Array, Array]:
    """Solve for each row of `sides` with each Hessian, damped until it is positive definite."""
    systems, damping = DefiniteSystems(hessian, sides), damping.copy()
    for s in range(len(damping)):
        while damping[s] < _HOPELESS_DAMPING and not systems.factorise(s, damping[s] * metric[s]):
            damping[s] = max(_AFTER_INDEFINITE * damping[s], _RAISED_DAMPING)
    return systems.solve(), damping


class NewtonStep(Step):
    """A step with the exact Hessian."""

    model: Model
    trials, factor = 8, 3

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

    def solve(self, first: Array, second: Array, fixed: Array) -> tuple[Array, Array, Array]:
        """As in :class:`.Step`."""
        model, state = self.model, self.state
        jacobian, hessian = self._derivatives(first, second)

        # D damps each link on the scale of its own multiplier.
        weights = np.maximum(first, state.multipliers)[:, : model.S, None, None]
        metric = np.empty(hessian.shape[:2])
        metric[:, :-1] = np.where(model.used, weights, _PADDING_METRIC).reshape(len(first), -1)
        metric[:, -1] = self.lagrangian.price
        hessian[fixed, -1, -1] = FIXED_CURVATURE
        return jacobian, *_solve(hessian, metric, state.damping, with_theta(jacobian))

    def adapt(self, way: Direction, end: Trial, length: Array) -> tuple[Array, Array]:
        """As in :class:`.Step`. The multipliers are those predicted for the end of the step."""
        # A short or heavily damped step says little about the multipliers.
        trust = np.maximum(length, _LEAST_UPDATE) / np.maximum(way.damping, 1)
        old = self.state.multipliers
        raised = _AFTER_SHORT_STEP * np.maximum(way.damping, _RAISED_DAMPING)
        damping = np.where(length < _SHORT_STEP, raised, way.damping)
        damping = np.where(length == 1, _AFTER_FULL_STEP * damping, damping)
        damping = np.minimum(np.maximum(damping, _LEAST_DAMPING), _MOST_DAMPING)
        return old + trust[:, None] * (way.multipliers - old), damping
