"""Local minimisation by an augmented Lagrangian method, for a batch of starting points at once.

lagrangian   The function to minimise, and the `State` of the iterates.
loop         `descend`, which repeats steps until each start has converged.
step         One step: a direction, a line search and an update of the multipliers.
newton       The direction from the exact Hessian, damped until `cholesky` succeeds.
lbfgs        The direction from a quasi-Newton estimate, for a model without a Hessian.
chart        The coordinates in which a step is taken.
duplicates   Which starts have reached the same point.
"""
