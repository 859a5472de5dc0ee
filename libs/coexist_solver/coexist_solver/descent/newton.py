"""Newton's method: the exact Hessian of the augmented Lagrangian ℒ, damped.

A step solves (∇²ℒ + damping·metric)·step = -∇ℒ, where the metric is diagonal, and the damping is
raised until a Cholesky factor exists (Nocedal and Wright 2006, algorithm 3.3).
"""

import numpy as np

from ..linalg import Array, diagonal_blocks
from ..models.exact import ExactModel, ExactPoint
from ..models.hessian import derivatives
from .cholesky import DefiniteSystems
from .step import FIXED_CURVATURE, IN_CHART, TAU, Direction, Step, Trial, right_hand_sides

# The damping. More of it makes a step safer, and convergence slower.
_LEAST_DAMPING, _MOST_DAMPING = 1e-6, 1e6  #: Almost undamped, and a very short gradient step.
_AFTER_FULL_STEP = 0.3  #: Its factor when the whole step was taken.
_SHORT_STEP, _AFTER_SHORT_STEP = 0.5, 1.5  #: Its factor when less than this fraction was taken.
_AFTER_INDEFINITE = 3  #: Its factor when Cholesky fails. More saves tries, and overshoots.
_RAISED_DAMPING = 1e-3  #: A rise starts from at least this, to save tries that are too small.
_NO_STEP_DAMPING = 1e12  #: If Cholesky still fails here, the start stands still.
_PADDING_METRIC = 1e9  #: Large enough to hold padding still.
_LEAST_UPDATE = 0.1  #: The multipliers move as after this length of step, even if less was taken.


def _solve(hessian: Array, metric: Array, damping: Array, sides: Array) -> tuple[Array, Array]:
    """Solve for each row of `sides` with each Hessian, damped until it is positive definite."""
    systems, damping = DefiniteSystems(hessian, sides), damping.copy()
    for k in range(len(damping)):
        while damping[k] < _NO_STEP_DAMPING and not systems.factorise(k, damping[k] * metric[k]):
            damping[k] = max(_AFTER_INDEFINITE * damping[k], _RAISED_DAMPING)
    return systems.solve(), damping


class NewtonStep(Step[ExactPoint]):
    """A step with the exact Hessian."""

    model: ExactModel
    trials, multiplier_factor = 8, 3

    def _derivatives(self, first: Array, second: Array) -> tuple[Array, Array]:
        """The Jacobian of the `logs` and the Hessian of ℒ, in the unknowns of a step."""
        model, chart, rates = self.model, self.chart, self.model.rows.rates
        starts, size = len(first), np.abs(self.point.values)
        of_values, curvature = derivatives(model, self.point, self.stage.smoothing, first / size)
        scale = (chart.scale * model.used).reshape(starts, 1, -1)
        jacobian = np.zeros((starts, model.n_functions, scale.shape[-1] + 1))
        jacobian[..., IN_CHART] = of_values * scale / size[..., None]
        curvature *= scale
        curvature *= scale.mT
        gradient = (first[:, None] @ jacobian)[:, 0, IN_CHART]
        diagonal_blocks(curvature, model.n_links)[...] += chart.curvature(gradient, first[:, rates])

        # The logarithm's own curvature is positive for -log(rate) and negative for the others.
        of_log = jacobian * first[..., None]
        of_log[:, rates.stop :] *= -1
        jacobian[:, rates, TAU] = 1
        hessian = jacobian.mT @ (of_log + jacobian * second[..., None])
        # No logarithm is taken of log τ, so its row must not keep the part from `of_log`.
        hessian[:, TAU, IN_CHART] = hessian[:, IN_CHART, TAU]
        hessian[:, IN_CHART, IN_CHART] += curvature
        return jacobian, hessian

    def solve(self, first: Array, second: Array, tau_fixed: Array) -> tuple[Array, Array, Array]:
        """As in :class:`.Step`."""
        model, state = self.model, self.state
        jacobian, hessian = self._derivatives(first, second)

        # Each link is damped on the scale of its own multiplier.
        weights = np.maximum(first, state.multipliers)[:, model.rows.rates, None, None]
        metric = np.empty(hessian.shape[:2])
        metric[:, IN_CHART] = np.where(model.used, weights, _PADDING_METRIC).reshape(len(first), -1)
        metric[:, TAU] = self.lagrangian.total_price
        hessian[tau_fixed, TAU, TAU] = FIXED_CURVATURE
        return jacobian, *_solve(hessian, metric, state.damping, right_hand_sides(jacobian))

    def adapt(self, direction: Direction, end: Trial, length: Array) -> tuple[Array, Array]:
        """As in :class:`.Step`. The multipliers are those predicted for the end of the step."""
        # A short or heavily damped step says little about the multipliers.
        trust = np.maximum(length, _LEAST_UPDATE) / np.maximum(direction.damping, 1)
        old = self.state.multipliers
        raised = _AFTER_SHORT_STEP * np.maximum(direction.damping, _RAISED_DAMPING)
        damping = np.where(length < _SHORT_STEP, raised, direction.damping)
        damping = np.where(length == 1, _AFTER_FULL_STEP * damping, damping)
        damping = np.minimum(np.maximum(damping, _LEAST_DAMPING), _MOST_DAMPING)
        return old + trust[:, None] * (direction.multipliers - old), damping
