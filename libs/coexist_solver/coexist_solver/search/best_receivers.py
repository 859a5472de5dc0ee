"""The filters and weights that guarantee the highest rates under given precoders.

Each link has a convex problem of its own, so there is one start and no restart. All the links take
L-BFGS steps together (Nocedal and Wright 2006, section 7.2), while the smoothing falls in stages.
"""

import numpy as np

from ..descent.lbfgs import inverse_times
from ..linalg import Array
from ..models.exact import MOST_NEWTON_COST, newton_cost
from ..models.fixed_precoders import ExactReceivers, FactoredReceivers, ReceiverModel
from ..problem import Problem, Transceivers

#: The last stage gives up about this fraction of a rate, a tenth of the certificate's tolerance.
_SMOOTHINGS = (1e-2, 1e-3, 1e-4, 1e-5)
#: A stage ends when every step predicts a gain below this × the smoothing × the link's rate,
_TOLERANCE = 0.1
_LEAST_RATE = 1e-3  #: which counts as at least this fraction of its MMSE rate,
_MOST_STEPS = 60  #: or after this many steps.
_MEMORY = 24  #: Steps that the estimate of the Hessian remembers.
_ARMIJO = 1e-4  #: A step is taken if it gains this fraction of what it predicts.
_LEAST_CURVATURE = 1e-10  #: A step along which the gradient changes less is not remembered.


def best_receivers(problem: Problem, V: Array) -> Transceivers:
    """The precoders V (links, M, d), with the C and B that give each link its best certificate.

    V may have any number of streams and any power. The problem's targets play no part.
    """
    affordable = newton_cost(problem, 1) <= MOST_NEWTON_COST
    model = ExactReceivers(problem, V) if affordable else FactoredReceivers(problem, V)
    search = _Search(model)
    for smoothing in _SMOOTHINGS:
        search.descend(smoothing)
    return model.transceivers(search.as_unknowns(search.x))


class _Search:
    """The real unknowns x (links, count), with each link's recent steps and changes of gradient."""

    def __init__(self, model: ReceiverModel) -> None:
        self.model, links = model, len(model.start)
        self.x = model.start.view(float).reshape(links, -1).copy()
        self.steps, self.changes = np.zeros((2, links, 0, self.x.shape[1]))

    def as_unknowns(self, x: Array) -> Array:
        return x.view(complex).reshape(self.model.start.shape)

    def descend(self, smoothing: float) -> None:
        """One stage. A link whose trial fails learns from it, and tries half the length next."""
        (value, gradient), length = self._evaluate(self.x, smoothing), np.ones(len(self.x))
        for _ in range(_MOST_STEPS):
            rows = inverse_times(gradient[:, None], self.steps, self.changes, lambda X: X / 2)
            direction = -rows[:, 0]
            predicted = -np.vecdot(direction, gradient)
            rate = np.maximum(-value, _LEAST_RATE * self.model.mmse_rates)
            going = predicted > _TOLERANCE * smoothing * rate
            if not going.any():
                return
            step = direction * (length * going)[:, None]
            trial, trial_gradient = self._evaluate(self.x + step, smoothing)
            self._remember(step, trial_gradient - gradient)
            taken = trial <= value - _ARMIJO * length * predicted
            self.x[taken] += step[taken]
            value[taken], gradient[taken] = trial[taken], trial_gradient[taken]
            length = np.where(taken, 1, length / 2)

    def _evaluate(self, x: Array, smoothing: float) -> tuple[Array, Array]:
        value, half_gradient = self.model.evaluate(self.as_unknowns(x), smoothing)
        return value, 2 * half_gradient.view(float).reshape(x.shape)

    def _remember(self, step: Array, change: Array) -> None:
        """Add a row to the memory. For a link that showed no curvature it is zero, and unused."""
        curved = np.vecdot(step, change) > _LEAST_CURVATURE * np.vecdot(step, step)
        self.steps, self.changes = (
            np.concatenate([memory[:, 1 - _MEMORY :], (new * curved[:, None])[:, None]], axis=1)
            for memory, new in ((self.steps, step), (self.changes, change))
        )
