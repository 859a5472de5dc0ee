"""What every method returns. Only the certificate says whether a design is feasible."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from .bounds.certificate import Certificate, certify
from .problem import Problem, Transceivers


class Solution(NamedTuple):
    """Transceivers that keep to the power limits, with what the certificate proves about them."""

    problem: Problem  #: After a co-design, its `radar_precoder` is the one that was chosen.
    transceivers: Transceivers
    certificate: Certificate
    history: list[float]  #: the worst-case interference after each round of the method
    stop_reason: str
    floor: float = 0.0  #: No feasible design causes less interference.

    @classmethod
    def of(
        cls, problem: Problem, found: Transceivers, history: Sequence[float] = (), reason: str = ""
    ) -> Solution:
        """Scale down any node that is over its power limit, and then certify.

        The last entry of `history`, if it has one, becomes the certified interference.
        """
        found = found._replace(V=problem.within_power_limits(found.V))
        certificate = certify(problem, found)
        certified = [*history[:-1], certificate.interference] if history else []
        return cls(problem, found, certificate, certified, str(reason))

    @property
    def sort_key(self) -> tuple[bool, float]:
        """Lower is better: feasible designs by their interference, and then the others by τ."""
        if self.certificate.feasible:
            return False, self.certificate.interference
        return True, -self.certificate.rate_fraction
