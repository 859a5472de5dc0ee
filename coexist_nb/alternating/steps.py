"""The convex steps of Algorithm 2: the precoders for fixed receivers, and the reverse.

Every unknown is a change from the current point, whitened so that a change of order 1 moves the
constraints by order 1. The solver thus sees numbers near 1, whatever the gains and the rates.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from coexist_solver import Certificate, Problem, Transceivers, mmse_receivers, noise_covariances

from ..common import Array
from .conic import Affine, Programme, apply, complex_basis, fixed, total, triangular_basis
from .lmi import unpadded

#: Weights on each link's relative power, beside an objective near 1. Without them the solver
#: leaves adrift the power of a link that hardly counts in the objective.
_DESCENT_TIE_BREAK, _FEASIBILITY_TIE_BREAK = 1e-6, 1e-4
#: The feasibility phase aims at this multiple of the targets, and at no more than `_LEAP` times
#: the present worst rate.
_OVERSHOOT, _LEAP = 1.05, 100.0
#: Rates below this many nats per symbol are lost in rounding.
LEAST_RATE = 1e-14


class Factor(NamedTuple):
    """The unknown matrix ``centre + scale @ change``: a precoder V, or C stacked on B."""

    centre: Array
    scale: Array
    change: Affine

    def value(self) -> Affine:
        """The matrix itself."""
        return Affine(self.centre, self.change.columns, self.scale @ self.change.slopes)


class Form(NamedTuple):
    """A way to state worst cases as cones. Each function returns bounds that can be made tight."""

    #: For unknown precoders: each link's tr(BᴴEB) less the radar's term, and the interference.
    for_precoders: Callable[
        [Programme, Problem, Transceivers, list[Factor]], tuple[list[Affine], Affine]
    ]
    #: For one link's unknown [C; B]: its tr(BᴴEB).
    for_receiver: Callable[[Programme, Problem, Transceivers, int, Factor], Affine]


def precoder_step(
    problem: Problem, point: Transceivers, certificate: Certificate, form: Form, solver: str
) -> Array | None:
    """Step II.A. New precoders (links, M, d), or None if the solver has no answer.

    From a feasible point they minimise the interference. From any other point they maximise the
    least fraction of its target that a link reaches.
    """
    fraction = max(certificate.rate_fraction, 0.0)
    wanted = problem.targets if certificate.feasible else problem.targets * fraction
    wanted = np.maximum(wanted, LEAST_RATE)
    units = np.maximum(wanted, np.abs(certificate.rates))

    programme = Programme()
    factors = _precoder_factors(programme, problem, point, np.minimum(units, 1))
    errors, interference = form.for_precoders(programme, problem, point, factors)
    V = [factor.value() for factor in factors]
    for node in np.unique(problem.node):
        used = programme.squared_norm(*(V[link] for link in np.flatnonzero(problem.node == node)))
        programme.require_nonnegative(fixed(1.0) - used * (1 / problem.power_limits[node]))
    relative_power = programme.squared_norm(*(v * (1 / np.linalg.norm(v.constant)) for v in V))

    # Precoders in a null space of the radar's channel can make the interference all but zero.
    interference *= 1 / (max(certificate.interference, 1e-12 * interference.size()) or 1.0)

    if certificate.feasible:
        level = fixed(1.0)
        objective = interference + relative_power * _DESCENT_TIE_BREAK
    else:
        level = programme.variable()
        programme.require_nonnegative(fixed(_OVERSHOOT / max(fraction, _OVERSHOOT / _LEAP)) - level)
        # The interference takes a small part, since the bounds on it must be held down too.
        objective = (relative_power + interference) * _FEASIBILITY_TIE_BREAK - level
    radar = certificate.radar_terms  # No precoder changes it.
    for link, error in enumerate(errors):
        rate = fixed(_weight_term(unpadded(problem, point, link)[2]) - radar[link]) - error
        programme.require_nonnegative((rate - level * wanted[link]) * (1 / units[link]))

    x = programme.minimise(objective, solver)
    if x is None:
        return None
    moved = point._replace(V=point.V.copy())
    for link, precoder in enumerate(V):
        unpadded(problem, moved, link)[0][:] = precoder.at(x)
    return moved.V


def receiver_step(
    problem: Problem, point: Transceivers, form: Form, solver: str
) -> Transceivers | None:
    """Steps II.B and II.C: the C and B that raise each link's guaranteed rate most.

    The bound of Lemma 3 is jointly concave in C = UB and a triangular B, so one programme does
    both steps. The result is None if the solver has no answer.
    """
    programme = Programme()
    nominal = mmse_receivers(problem, point.V)
    signal = problem.channels[problem.own] @ point.V
    received = noise_covariances(problem, point.V, robust=False) + signal @ signal.conj().mT
    powers = np.trace(problem.covariances(point.V), axis1=1, axis2=2).real
    factors, losses = [], []
    for link in range(len(problem.node)):
        _, C, B = unpadded(problem, point, link)
        N, d = C.shape
        unit = np.clip(_weight_term(unpadded(problem, nominal, link)[2]) - d, LEAST_RATE, 1)
        spread = received[link, :N, :N] + np.eye(N) * (problem.radii[link] ** 2 @ powers)
        # C and B are both multiplied by I + Y, with Y triangular, and C also moves freely.
        scale = np.block([[_inverse_root(spread), C], [np.zeros((d, N)), B]]) * np.sqrt(unit)
        Y = programme.variable(triangular_basis(d))
        change = apply(lambda *parts: np.hstack(parts), programme.variable(complex_basis(N, d)), Y)
        factors.append(Factor(np.vstack([C, B]), scale, change))
        error = form.for_receiver(programme, problem, point, link, factors[-1])
        losses.append((error - _log_det(programme, Y, np.sqrt(unit)) * 2) * (1 / unit))

    x = programme.minimise(total(losses), solver)
    if x is None:
        return None
    moved = Transceivers(point.V, point.C.copy(), point.B.copy())
    for link, factor in enumerate(factors):
        _, C, B = unpadded(problem, moved, link)
        C[:], B[:] = np.split(factor.value().at(x), [len(C)])
    return moved


def _precoder_factors(
    programme: Programme, problem: Problem, point: Transceivers, units: Array
) -> list[Factor]:
    """Unknown precoders, whitened by how much they weigh on the rates, which are in `units`."""
    H, C = problem.channels, point.C / np.sqrt(units)[:, None, None]
    seen = C.conj().mT[:, None] @ H
    direct = np.einsum("st,stdm,stdn->tmn", problem.beta, seen.conj(), seen)
    distortion = (problem.psi + problem.upsilon) * (np.abs(H) ** 2).sum(axis=(2, 3))
    leaks = problem.beta * problem.radii**2 + distortion
    leaks[:, -1] += problem.residual_radii**2
    diffuse = (np.abs(C) ** 2).sum(axis=(1, 2)) @ leaks
    factors = []
    for link, node in enumerate(problem.node):
        V = unpadded(problem, point, link)[0]
        M, power = len(V), np.vdot(V, V).real
        weight = power * direct[node, :M, :M] + (power * diffuse[node] + 1) * np.eye(M)
        change = programme.variable(complex_basis(*V.shape))
        factors.append(Factor(V, np.sqrt(power) * _inverse_root(weight), change))
    return factors


def _inverse_root(matrix: Array) -> Array:
    """The inverse square root of a Hermitian matrix that is at least I, but for rounding."""
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray(vectors / np.sqrt(np.maximum(values, 1)) @ vectors.conj().T)


def _weight_term(B: Array) -> float:
    """d + 2 log∣B∣."""
    return float(len(B) + 2 * np.linalg.slogdet(B).logabsdet)


def _log_det(programme: Programme, Y: Affine, scale: float) -> Affine:
    """A concave lower bound on log∣I + scale·Y∣ for a triangular Y, exact to second order at 0.

    It is log(1 + y) ≥ y - y² / min(2 + y, 2 + 2y) on the diagonal. An exponential cone would be
    exact, but at a low rate its rounding error outweighs the rate itself.
    """
    terms = []
    for k in range(len(Y.constant)):
        y, loss = Affine(np.zeros(()), Y.columns, Y.slopes[:, k, k].real), programme.variable()
        for slope in (scale, 2 * scale):
            programme.require_square_below(y, loss, y * slope + 2.0)
        terms.append(y * scale - loss * scale**2)
    return total(terms)
