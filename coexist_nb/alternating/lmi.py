"""The two LMIs that bound one channel's term of tr(BᴴEB) over its error ball, in plain numpy.

With C = UB, the term of the channel H from a node whose precoders stand side by side in V is
‖z + Z·vec Δ‖², where H = Ĥ + Δ (Lemma 4). The *stacked* LMI holds z and Z themselves, and so grows
with the streams and the distortion terms. The *compact* LMI holds only Φ = ZᴴZ and d = Zᴴz.
Interference at the radar is the same expression with C = I.

The formulas take leading batch axes.
"""

from typing import NamedTuple

import numpy as np

from coexist_solver import Problem, Transceivers, term_curvature

from ..common import Array

#: The radar sends nothing but rounding in a direction below this fraction of its top power.
_SILENT = 1e-24


class Ball(NamedTuple):
    """One uncertain channel, without padding."""

    estimate: Array  #: (N, M)
    radius: float
    beta: float  #: 0 if the signal itself is cancelled, else 1
    psi: float
    upsilon: float
    senders: list[int]  #: the links whose streams pass through this channel
    own: int | None  #: the receiver's own link, if it is one of them


def link_balls(problem: Problem, link: int) -> dict[int, Ball]:
    """The channel to one link's receiver from each node that sends."""
    return {
        node: Ball(
            problem.channels[link, node, : problem.rx_antennas[link], : problem.tx_antennas[node]],
            problem.radii[link, node],
            problem.beta[link, node],
            problem.psi,
            problem.upsilon,
            np.flatnonzero(problem.node == node).tolist(),
            link if node == problem.node[link] else None,
        )
        for node in np.unique(problem.node).tolist()
    }


def residual_balls(problem: Problem, link: int) -> list[Ball]:
    """The ball around zero through which the base station's signal reaches this link, if any."""
    senders = np.flatnonzero(problem.sends[-1]).tolist()
    if not (senders and problem.residual_radii[link]):
        return []
    zero = np.zeros((problem.rx_antennas[link], problem.tx_antennas[-1]), complex)
    return [Ball(zero, problem.residual_radii[link], 1.0, 0.0, 0.0, senders, None)]


def radar_columns(problem: Problem, link: int) -> list[tuple[float, Ball]]:
    """The channel from the radar as columns (N, 1), each with the power that is sent on it.

    They are taken along the eigenvectors of FFᴴ, which makes Φ block diagonal, and they share one
    radius. Columns of equal power can be rotated freely, so at most N of them are needed.
    """
    if problem.radar_signal is None:
        return []
    powers, directions = problem.radar_signal
    W = problem.from_radar[link, : problem.rx_antennas[link]] @ directions
    radius, levels = problem.from_radar_radii[link], np.log(np.maximum(powers, 1e-300)).round(6)
    columns = []
    for level in np.unique(levels[powers > _SILENT * powers.max()]):
        same = levels == level
        for row in np.linalg.qr(W[:, same].conj().T, mode="r"):
            ball = Ball(row.conj()[:, None], radius, 1.0, 0.0, problem.upsilon, [], None)
            columns.append((float(powers[same].max()), ball))
    return columns


def radar_balls(problem: Problem, radar: Array) -> list[Ball]:
    """The channel to the radar from each node that sends: `problem.to_radar` or its QR factor."""
    return [
        Ball(
            radar[node, :, : problem.tx_antennas[node]],
            problem.to_radar_radii[node],
            1.0,
            problem.psi,
            0.0,
            np.flatnonzero(problem.node == node).tolist(),
            None,
        )
        for node in np.unique(problem.node).tolist()
    ]


def unpadded(problem: Problem, transceivers: Transceivers, link: int) -> tuple[Array, Array, Array]:
    """Views of one link's V (M, d), C (N, d) and B (d, d)."""
    V, C, B = transceivers
    M, N = problem.tx_antennas[problem.node[link]], problem.rx_antennas[link]
    d = problem.streams[link]
    return V[link, :M, :d], C[link, :N, :d], B[link, :d, :d]


def _vec(matrices: Array) -> Array:
    """Stack the columns of each matrix."""
    *batch, rows, columns = matrices.shape
    return matrices.mT.reshape(*batch, rows * columns)


def _factors(ball: Ball, V: Array, C: Array) -> list[tuple[Array, Array]]:
    """Pairs (left, right), one for each block vec(left·H·right) of z that is not always zero."""
    N, M = ball.estimate.shape
    left = C.conj().mT
    pairs = [(left, V)] if ball.beta else []
    if ball.psi:
        pairs += [(left, np.sqrt(ball.psi) * antenna[:, None] * V) for antenna in np.eye(M)]
    if ball.upsilon:
        pairs += [(np.sqrt(ball.upsilon) * left * antenna, V) for antenna in np.eye(N)]
    return pairs or [(left, 0 * V)]


def stacked_vector(ball: Ball, C: Array, B: Array, *precoders: Array) -> Array:
    """The vector z of Lemma 4 at the estimate, given the precoder of each of `ball.senders`."""
    factors = _factors(ball, np.concatenate(precoders, axis=-1), C)
    blocks = [left @ ball.estimate @ right for left, right in factors]
    if ball.own is not None:
        first = sum(V.shape[-1] for V in precoders[: ball.senders.index(ball.own)])
        blocks[0][..., first : first + B.shape[-1]] -= B.conj().mT
    return np.concatenate([_vec(block) for block in blocks], axis=-1)


def stacked_matrix(ball: Ball, C: Array, *precoders: Array) -> Array:
    """The matrix Z (..., len z, NM) that carries vec Δ into z. Its blocks are rightᵀ ⊗ left."""
    blocks = [
        right.mT[..., :, None, :, None] * left[..., None, :, None, :]
        for left, right in _factors(ball, np.concatenate(precoders, axis=-1), C)
    ]
    stack = np.concatenate(blocks, axis=-4)
    return stack.reshape(*stack.shape[:-4], -1, ball.estimate.size)


def stacked_lmi(z: Array, Z: Array, radius: float, bound: Array, multiplier: Array) -> Array:
    """The paper's LMI. Some multiplier μ makes it ⪰ 0 just when ‖z + Z·vec Δ‖² ≤ m on the ball.

    ::

        ⎡ m - μ   zᴴ      0  ⎤
        ⎢ z       I      -ϱZ ⎥
        ⎣ 0      -ϱZᴴ     μI ⎦
    """
    *batch, m, n = Z.shape
    lower = np.zeros((*batch, 1 + m + n, 1 + m + n), complex)
    lower[..., 1 : 1 + m, 0] = z
    lower[..., 1 + m :, 1 : 1 + m] = -radius * Z.conj().mT
    matrix = lower + lower.conj().mT
    diagonal = np.einsum("...ii->...i", matrix)
    diagonal[..., 0] = bound - multiplier
    diagonal[..., 1 : 1 + m] = 1
    diagonal[..., 1 + m :] = multiplier[..., None]
    return matrix


def compact_terms(ball: Ball, Q: Array, CC: Array, cross: Array) -> Array:
    """The form [[Φ, d], [dᴴ, c]] in (vec Δ, 1) that equals hᴴΦh - 2 Re(d₀ᴴh) at h = vec(Ĥ + Δ).

    It is linear in Q = VVᴴ for a fixed CCᴴ and the reverse, and in ``cross`` = CBᴴVᴴ, which is
    d₀ as a matrix and is zero unless the channel is the link's own.
    """
    Phi = term_curvature(Q, CC, ball.beta, ball.psi, ball.upsilon)
    d0, centre = _vec(cross), _vec(ball.estimate)
    slope = Phi @ centre - d0
    nominal = np.vecdot(centre, slope - d0).real
    return np.block(
        [[Phi, slope[..., None]], [slope.conj()[..., None, :], nominal[..., None, None]]]
    )


def compact_lmi(terms: Array, radius: float, excess: Array, multiplier: Array) -> Array:
    """The S-lemma's LMI. Some multiplier μ makes it ⪰ 0 just when no error adds more than m₊.

    Here m₊ is `excess`, the bound less the value at the estimate::

        ⎡ μI - ϱ²Φ   -ϱd   ⎤
        ⎣ -ϱdᴴ      m₊ - μ ⎦
    """
    weights = np.append(np.full(terms.shape[-1] - 1, radius), 1.0)
    matrix = -terms * np.outer(weights, weights)
    diagonal = np.einsum("...ii->...i", matrix)
    diagonal[..., :-1] += multiplier[..., None]
    diagonal[..., -1] = excess - multiplier
    return matrix
