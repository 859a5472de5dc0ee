"""The choice between finished designs, which is left to the certificate."""

from ..robust.certificate import certify, within_power_limits
from ..robust.problem import Problem, Transceivers


def rank(problem: Problem, found: Transceivers) -> tuple[bool, float]:
    """Lower is better: feasible designs by interference, then the others by their worst rate."""
    certificate = certify(problem, found._replace(V=within_power_limits(problem, found.V)))
    if certificate.feasible:
        return False, certificate.interference
    return True, -float((certificate.rates / problem.targets).min())
