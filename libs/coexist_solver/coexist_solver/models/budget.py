"""A limit on the work of one search, so that the largest problems end in reasonable time.

Work is counted in steps times `Layout.cost`, and never timed. Small problems do not come near it.
"""

#: At an effort of 1. It is about half a minute on the machine of the book's performance page.
_WORK = 50_000
_LEAST_STEPS = 2  #: A stage gets these in any case.


class Allowance:
    """The work that is left, out of a first grant of `share` times the usual amount."""

    def __init__(self, share: float = 1) -> None:
        self._first = self._left = self._granted = share * _WORK

    def extend(self, share: float) -> None:
        """Add this `share` of the first grant."""
        self._left = self._granted = max(self._left, 0) + share * self._first

    def spend(self, work: float) -> None:
        """Count this much as done."""
        self._left -= work

    def steps(self, cost: float) -> int:
        """How many steps of this cost a stage may take. It leaves half for the later stages."""
        return max(int(self._left / 2 / cost), _LEAST_STEPS)

    @property
    def ample(self) -> bool:
        """Whether enough is left to begin something new, and not only to finish."""
        return self._left > self._granted / 2
