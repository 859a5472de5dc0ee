"""A limit on the work of one search, so that the largest problems end in reasonable time.

Work is counted in steps times `Model.cost`, and never timed. Small problems do not come near it.
"""

#: At an effort of 1. It takes about half a minute on one core.
_WORK = 50_000
_LEAST_STEPS = 2  #: A stage gets these in any case.


class WorkBudget:
    """The work that is left, out of a first budget of `fraction` times the usual one."""

    def __init__(self, fraction: float = 1) -> None:
        self._first = self._left = self._total = fraction * _WORK

    def extend(self, fraction: float) -> None:
        """Add this `fraction` of the first budget."""
        self._left = self._total = max(self._left, 0) + fraction * self._first

    def spend(self, work: float) -> None:
        """Count this much as done."""
        self._left -= work

    def steps(self, cost: float) -> int:
        """How many steps of this cost a stage may take. It leaves half for the later stages."""
        return max(int(self._left / 2 / cost), _LEAST_STEPS)

    @property
    def over_half_left(self) -> bool:
        """Whether new starts may still begin. The rest of the budget is kept for finishing."""
        return self._left > self._total / 2
