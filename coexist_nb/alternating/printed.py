"""The paper's stacked LMIs, of ``method="printed"``: the reference for small cases.

There is one LMI for each physical channel, the radar's included, and its identity block has the
length of z. The noise term of z depends on no channel, so it has a second-order cone of its own.
"""

from functools import partial

import numpy as np

from coexist_solver import Problem, Transceivers

from ..common import Array
from .conic import Affine, Programme, apply, fixed, total
from .lmi import (
    Ball,
    link_balls,
    radar_balls,
    stacked_lmi,
    stacked_matrix,
    stacked_vector,
    unpadded,
)
from .steps import Factor, Form


def _worst_case(programme: Programme, ball: Ball, C: Affine, B: Affine, V: list[Affine]) -> Affine:
    """A bound on ‖z + Z·vec Δ‖² over the ball. Either (C, B) or the precoders V are constant."""
    precoders = [V[sender] for sender in ball.senders]
    z = apply(partial(stacked_vector, ball), C, B, *precoders)
    Z = apply(partial(stacked_matrix, ball), C, *precoders)
    now, middle = z.constant, slice(1, 1 + len(z.constant))
    pull = apply(lambda matrix: now.conj() @ matrix, Z).size()
    unit = max((z - now).size() ** 2, (ball.radius * Z.size()) ** 2, ball.radius * pull)
    bound = apply(lambda vector: ((2 * vector - now) @ now.conj()).real, z)
    if unit == 0:
        return bound
    bound += programme.variable() * unit

    def balanced(z: Array, Z: Array, bound: Array, multiplier: Array) -> Array:
        # A congruence, which keeps the LMI's size and meaning, takes the present z out of the
        # first row and column. Left there, it would swamp a low rate.
        matrix = stacked_lmi(z, Z, ball.radius, bound, multiplier)
        matrix[:, 0] -= now.conj() @ matrix[:, middle]
        matrix[:, :, 0] -= matrix[:, :, middle] @ now
        weights = np.full(matrix.shape[-1], unit**-0.5)
        weights[middle] = 1
        return matrix * np.outer(weights, weights)

    matrix = apply(balanced, z, Z, bound, programme.variable() * unit)
    programme.require_semidefinite(matrix, mostly_zero=True)
    return bound


def _sum(
    programme: Programme, balls: list[Ball], C: Affine, B: Affine, V: list[Affine], noise: Affine
) -> Affine:
    """A bound on ‖noise‖² plus the worst case of each ball. Known channels share one cone."""
    terms, known = [], [noise]
    for ball in balls:
        if ball.radius > 0:
            terms.append(_worst_case(programme, ball, C, B, V))
        else:
            known.append(apply(partial(stacked_vector, ball), C, B, *(V[j] for j in ball.senders)))
    return total([*terms, programme.squared_norm(*known)])


def _error(
    programme: Programme, problem: Problem, link: int, C: Affine, B: Affine, V: list[Affine]
) -> Affine:
    """A bound on one link's tr(BᴴEB)."""
    return _sum(programme, list(link_balls(problem, link).values()), C, B, V, noise=C)


def _for_precoders(
    programme: Programme, problem: Problem, point: Transceivers, factors: list[Factor]
) -> tuple[list[Affine], Affine]:
    V = [factor.value() for factor in factors]
    errors = []
    for link in range(len(V)):
        _, C, B = unpadded(problem, point, link)
        errors.append(_error(programme, problem, link, fixed(C), fixed(B), V))
    # With no error there is no LMI to be faithful to, and the QR factor gives the same norm.
    radar = problem.to_radar if problem.to_radar_radii.any() else problem.to_radar_qr[1]
    identity, balls = fixed(np.eye(radar.shape[1])), radar_balls(problem, radar)
    return errors, _sum(programme, balls, identity, identity, V, noise=fixed(0.0))


def _for_receiver(
    programme: Programme, problem: Problem, point: Transceivers, link: int, factor: Factor
) -> Affine:
    N, both = problem.rx_antennas[link], factor.value()
    C, B = apply(lambda F: F[:, :N], both), apply(lambda F: F[:, N:], both)
    V = [fixed(unpadded(problem, point, sender)[0]) for sender in range(len(problem.node))]
    return _error(programme, problem, link, C, B, V)


STACKED = Form(_for_precoders, _for_receiver)
