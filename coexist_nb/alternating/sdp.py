"""The compact LMIs, of ``method="sdp"``.

For fixed receivers, every worst case is linear in V and Q = VVᴴ and grows with Q, so relaxing to
Q ⪰ VVᴴ loses nothing. The S-lemma then gives one LMI of size NM + 1 for each channel. The same
holds for fixed precoders, with [C; B] in the place of V. A QR factorisation shrinks each channel to
the radar to M rows, so the radar's size does not matter there.

What cancellation leaves is one more channel from the base station. The radar's own signal is a
constant for fixed receivers. For unknown ones its LMI falls into blocks of size N + 1.
"""

from functools import partial

import numpy as np

from coexist_solver import Problem, Transceivers

from ..common import Array
from .conic import Affine, Programme, apply, fixed, total, triangular_basis
from .lmi import (
    Ball,
    compact_lmi,
    compact_terms,
    link_balls,
    radar_balls,
    radar_columns,
    residual_balls,
    unpadded,
)
from .steps import Factor, Form


def _lift(programme: Programme, factor: Factor) -> Affine:
    """A Hermitian unknown ⪰ XXᴴ, for the unknown X = centre + scale·D."""
    centre, scale, change = factor
    rows, columns = centre.shape
    basis = triangular_basis(rows)
    square = programme.variable(basis + np.tril(basis, -1).conj().mT)

    def schur(P: Array, D: Array) -> Array:
        identity = np.broadcast_to(np.eye(columns), (len(D), columns, columns))
        return np.block([[P, D], [D.conj().mT, identity]])

    def gram(P: Array, D: Array) -> Array:
        mixed = scale @ D @ centre.conj().T
        return np.asarray(mixed + mixed.conj().mT + scale @ P @ scale.conj().T)

    programme.require_semidefinite(apply(schur, square, change))
    return apply(gram, square, change) + centre @ centre.conj().T


def _worst_case(
    programme: Programme, ball: Ball, Q: Affine, CC: Affine, cross: Affine | None = None
) -> Affine:
    """A bound on hᴴΦh - 2 Re(d₀ᴴh) over the ball. Either Q or CCᴴ is constant."""
    if cross is None or ball.own is None:
        cross = fixed(np.zeros_like(ball.estimate))
    terms = apply(partial(compact_terms, ball), Q, CC, cross)
    nominal = Affine(terms.constant[-1, -1].real, terms.columns, terms.slopes[:, -1, -1].real)

    def lmi(terms: Array, excess: Array, multiplier: Array) -> Array:
        return compact_lmi(terms, ball.radius, excess, multiplier)

    unit = apply(lmi, terms, fixed(0.0), fixed(0.0)).size()
    if unit == 0:
        return nominal
    excess, multiplier = programme.variable() * unit, programme.variable() * unit
    programme.require_semidefinite(apply(lmi, terms, excess, multiplier) * (1 / unit))
    return nominal + excess


def _radar_term(programme: Programme, columns: list[tuple[float, Ball]], CC: Affine) -> Affine:
    """The same bound for the radar's channel: an LMI for each column, with one multiplier."""
    radius, zero = columns[0][1].radius, fixed(np.zeros_like(columns[0][1].estimate))
    terms = [
        apply(partial(compact_terms, ball), fixed(np.full((1, 1), power)), CC, zero)
        for power, ball in columns
    ]
    nominal = apply(lambda X: X[:, -1, -1].real, total(terms))

    def lmi(terms: Array, excess: Array, multiplier: Array) -> Array:
        return compact_lmi(terms, radius, excess + multiplier, multiplier)

    unit = max(apply(lmi, block, fixed(0.0), fixed(0.0)).size() for block in terms)
    if unit == 0:
        return nominal
    multiplier, excesses = programme.variable() * unit, [programme.variable() * unit for _ in terms]
    for block, excess in zip(terms, excesses, strict=True):
        programme.require_semidefinite(apply(lmi, block, excess, multiplier) * (1 / unit))
    return total([nominal, multiplier, *excesses])


def _for_precoders(
    programme: Programme, problem: Problem, point: Transceivers, factors: list[Factor]
) -> tuple[list[Affine], Affine]:
    lifted = [_lift(programme, factor) for factor in factors]

    def worst(ball: Ball, CC: Array, cross: Affine | None = None) -> Affine:
        Q = total([lifted[sender] for sender in ball.senders])
        return _worst_case(programme, ball, Q, fixed(CC), cross)

    errors = []
    for link, factor in enumerate(factors):
        _, C, B = unpadded(problem, point, link)
        cross = apply(lambda V, CB: CB @ V.conj().mT, factor.value(), fixed(C @ B.conj().T))
        balls = [*link_balls(problem, link).values(), *residual_balls(problem, link)]
        bounds = [worst(ball, C @ C.conj().T, cross) for ball in balls]
        errors.append(total(bounds) + float(np.vdot(B, B).real + np.vdot(C, C).real))
    radar = problem.to_radar_qr[1]
    identity = np.eye(radar.shape[1])
    return errors, total([worst(ball, identity) for ball in radar_balls(problem, radar)])


def _for_receiver(
    programme: Programme, problem: Problem, point: Transceivers, link: int, factor: Factor
) -> Affine:
    N, V = problem.rx_antennas[link], unpadded(problem, point, link)[0]
    lifted, Q = _lift(programme, factor), problem.covariances(point.V)
    CC = apply(lambda X: X[:, :N, :N], lifted)
    cross = apply(lambda X: X[:, :N, N:] @ V.conj().T, lifted)
    bounds = [apply(lambda X: np.trace(X, axis1=1, axis2=2).real, lifted)]
    for ball in (*link_balls(problem, link).values(), *residual_balls(problem, link)):
        node, M = problem.node[ball.senders[0]], ball.estimate.shape[1]
        bounds.append(_worst_case(programme, ball, fixed(Q[node, :M, :M]), CC, cross))
    if columns := radar_columns(problem, link):
        bounds.append(_radar_term(programme, columns, CC))
    return total(bounds)


COMPACT = Form(_for_precoders, _for_receiver)
