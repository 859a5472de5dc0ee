"""The first and second derivatives of an :class:`.ExactModel`.

A term m depends on the unknowns only through its *moments*, or lifted variables: the real
coordinates of (Q, CCᴴ, d₀). Let h = ĥ + Δ be the channel at which the term reaches its maximum
m_max. With the resolvent of `balls`, the derivatives in any two moments, ∂ and ∂', are

    ∂m_max = ∂m                                 with h held still (Danskin's theorem),
    ∂∂'m_max = ∂∂'m + ⟨response, response'⟩     (the implicit function theorem),
    response = √(2·resolvent)·(∂Φ·h - ∂d₀),     less its part along √resolvent·Δ.

That part is removed because Δ stays on its sphere, and the inner product is real. The moments are
quadratic in a stream's v and c, and the chain rule through them does the rest. The tests compare
the result with finite differences.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ..linalg import TINY, Array, diagonal_blocks, hermitian_basis, identity
from .exact import ExactModel, ExactPoint

#: Top eigenvectors of Φ whose smoothing enters the Hessian. More is exacter, and slower per step.
_SMOOTHED_MODES = 2
_SMALL_BALL = 4  #: For channels with no more entries than this, one is enough.


@cache
class _Moments:
    """Where each moment lies, and constant matrices that lead to the moments through `_times`."""

    def __init__(self, M: int, N: int) -> None:
        self.count = (M + N) ** 2
        self.q, self.cc = slice(M * M), slice(M * M, M * M + N * N)
        self.d0, self.cc_and_d0 = slice(self.cc.stop, None), slice(self.cc.start, None)
        of_q, of_cc = hermitian_basis(M), hermitian_basis(N)
        self.q_basis, self.cc_basis = of_q.mT.reshape(M * M, -1).T, of_cc.reshape(N * N, -1).T
        # Each basis matrix beside its diagonal, through which distortion acts.
        self.q_action = np.hstack([of_q, of_q * np.eye(M)]).swapaxes(0, 1).reshape(2 * M, -1)
        self.cc_action = np.dstack([of_cc, of_cc * np.eye(N)]).transpose(2, 0, 1).reshape(2 * N, -1)

        forms = np.zeros((self.count, M + N, M + N), complex)
        forms[self.q, :M, :M], forms[self.cc, M:, M:] = of_q, of_cc
        unit = np.eye(M * N).reshape(-1, 1, M, N) * np.array([1, -1j])[:, None, None]
        forms[self.d0, :M, M:] = unit.reshape(-1, M, N)
        real = np.kron(forms.real, np.eye(2)) + np.kron(forms.imag, [[0, -1], [1, 0]])
        #: Row k is the symmetric X for which moment k is xᵀXx, for a stream's real x with b = 1.
        self.forms = ((real + real.mT) / 2).reshape(len(forms), -1)
        self.halves = self.forms.T.reshape(2 * (M + N), -1)  #: x times this is each Xx


class _BallDerivatives(NamedTuple):
    """The derivatives in the moments, of the (starts, receivers, nodes) balls."""

    h: Array  #: the worst channels
    form: Array  #: hᴴΦh as a bilinear form, with a row for each moment of Q and a column for CCᴴ
    hessian: Array  #: in the moments of Q and CCᴴ
    d0_rows: Array  #: (starts, links, ...) the Hessian's rows for d₀, of each link's own channel


def _times(stack: Array, matrix: Array) -> Array:
    """stack @ matrix as one product, which is far quicker than many small ones."""
    return (stack.reshape(-1, stack.shape[-1]) @ matrix).reshape(*stack.shape[:-1], -1)


def _ball_derivatives(model: ExactModel, point: ExactPoint, smoothing: float) -> _BallDerivatives:
    M, N, psi, own = model.M, model.N, model.problem.psi, (slice(None), *model.problem.own)
    moments, worst, axes = _Moments(M, N), point.worst, point.worst.eigenvectors
    batch, n = worst.value.shape, M * N
    k = _SMOOTHED_MODES if n > _SMALL_BALL else 1
    h = model.centre + (axes @ worst.error[..., None])[..., 0]  # (*batch, n)

    # 1. The form, from the outer product hhᴴ (*batch, n, n). Smoothing acts as further errors along
    # the eigenvectors, which add their variances to that product.
    blur, conjugate = smoothing * model.radii[..., None], axes.conj()
    extra = blur * worst.eigenvalues * worst.resolvent
    variance = extra * (extra + 2 * blur)
    outer = (conjugate * variance[..., None, :]) @ axes.mT + h.conj()[..., None] * h[..., None, :]
    outer = (outer * model.mask).reshape(*batch, M, N, M, N).swapaxes(-2, -3)
    form = _times(outer.reshape(*batch, M * M, N * N), moments.cc_basis)
    form = _times(form.mT, moments.q_basis).real.mT

    # 2. The change ∂Φ·H (balls, moments, k + 1, M, N) for each moment of Q and CCᴴ. The k + 1
    # columns of H are h and the k largest of those further errors.
    columns = np.concatenate([h[..., None], axes[..., -k:] * (extra + blur)[..., None, -k:]], -1)
    H = columns.reshape(*batch, M, N, k + 1).swapaxes(-1, -3).swapaxes(-2, -3)  # N, column, M
    H = np.ascontiguousarray(H)
    beta, upsilon = model.beta[..., None, None, None], model.upsilon[..., None, None, None]
    CC, Q = point.CC[:, :, None], point.Q[:, None]
    CCH = (CC @ H.reshape(*batch, N, -1)).reshape(H.shape)
    HQ = (H.reshape(*batch, -1, M) @ Q).reshape(H.shape)
    diag_cc = CC.diagonal(axis1=-2, axis2=-1)[..., None, None]
    diag_q = Q.diagonal(axis1=-2, axis2=-1)[..., None, None, :]
    for_q = np.concatenate([beta * CCH + upsilon * diag_cc * H, psi * CCH], axis=-1)
    for_cc = np.concatenate([beta * HQ + psi * diag_q * H, upsilon * HQ], axis=-3)
    for_q = _times(for_q, moments.q_action).reshape(-1, N, k + 1, M * M, M)
    for_cc = _times(for_cc.swapaxes(-3, -2).mT, moments.cc_action).reshape(-1, k + 1, M, N * N, N)
    change = np.concatenate(
        [for_q.transpose(0, 3, 2, 4, 1), for_cc.transpose(0, 3, 1, 2, 4)], axis=1
    )

    # 3. The response (*batch, moments, 2(k + 1)n), as real vectors: to each of those moments, and
    # then to each moment of d₀. `normal` is the unit vector along √resolvent·Δ.
    root = np.sqrt(2 * worst.resolvent)
    whiten = conjugate * root[..., None, :]
    response = (change.reshape(*batch, -1, n) @ whiten).view(float)
    response = response.reshape(*batch, M * M + N * N, -1)
    normal = np.zeros((*batch, k + 1, n), complex)
    normal[..., 0, :] = worst.error * root
    normal[..., 1:, -k:] = (extra * root)[..., None, -k:] * identity(k)
    normal = normal.view(float).reshape(*batch, -1)
    normal /= np.sqrt(np.vecdot(normal, normal) + TINY)[..., None]
    response -= (response @ normal[..., None]) * normal[..., None, :]
    whiten, normal = whiten[own], normal[own]
    to_d0 = np.zeros((len(h), model.n_links, n, 2, (k + 1) * n), complex)
    to_d0[..., 0, :n], to_d0[..., 1, :n] = -whiten, -1j * whiten
    to_d0 = to_d0.view(float).reshape(len(h), model.n_links, 2 * n, -1)
    to_d0 -= (to_d0 @ normal[..., None]) * normal[..., None, :]

    # 4. The Hessian: the inner products of the responses, plus ∂∂'m, which is the form.
    hessian = response @ np.ascontiguousarray(response.mT)
    hessian[..., moments.q, moments.cc] += form
    hessian[..., moments.cc, moments.q] += form.mT
    d0_rows = to_d0 @ np.concatenate([response[own], to_d0], axis=-2).mT
    return _BallDerivatives(h=h, form=form, hessian=hessian, d0_rows=d0_rows)


def _add_residual(
    model: ExactModel, point: ExactPoint, smoothing: float, ball: _BallDerivatives
) -> None:
    """Fold ϱ²·λmax(Q₀)·λmax(CCᴴ) into each link's ball from the last node, which has its moments.

    λmax grows in proportion to its matrix, so it equals its gradient times the moments.
    """
    if not (model.top_eigenvalues and point.top_cc and point.top_q):
        return
    by_cc, in_cc = model.top_eigenvalues[0].derivatives(point.top_cc, smoothing)
    by_q, in_q = model.top_eigenvalues[1].derivatives(point.top_q, smoothing)
    squares, moments = model.problem.residual_radii[:, None, None] ** 2, _Moments(model.M, model.N)
    form, hessian = (
        squares * by_q[..., None] * by_cc[..., None, :],
        ball.hessian[:, : model.n_links, -1],
    )
    ball.form[:, : model.n_links, -1] += form
    hessian[..., moments.q, moments.q] += squares * point.top_cc.value[..., None, None] * in_q
    hessian[..., moments.cc, moments.cc] += squares * point.top_q.value[..., None, None] * in_cc
    hessian[..., moments.q, moments.cc] += form
    hessian[..., moments.cc, moments.q] += form.mT


def _gradients_in_moments(
    model: ExactModel, point: ExactPoint, smoothing: float, ball: _BallDerivatives
) -> Array:
    """(starts, links, functions, moments): each function's gradient in each link's moments.

    The radar's term depends on CCᴴ alone, so its Hessian is added to the link's first `ball`.
    """
    M, N, n_links, node = model.M, model.N, model.n_links, model.problem.node
    starts, links, moments, rows = len(point.x), np.arange(n_links), _Moments(M, N), model.rows
    q = (point.Q.real + point.Q.imag).reshape(starts, 1, model.n_nodes, 1, -1)
    cc = (point.CC.real + point.CC.imag).reshape(starts, -1, 1, N * N, 1)
    by_q = (ball.form @ cc)[..., 0][:, :, node]
    gradients = np.zeros((starts, n_links, model.n_functions, moments.count))
    gradients[:, :, rows.rates, moments.q] = by_q[:, :n_links].swapaxes(1, 2)
    gradients[:, :, rows.objective, moments.q] = by_q[:, n_links:].sum(axis=1)
    gradients[:, links, rows.powers.start + node, moments.q] = identity(M).ravel()
    # A view of gradients[:, i, i], the gradient of each link's rate in its own moments.
    own = gradients.reshape(starts, -1, moments.count)[:, :: model.n_functions + 1]
    own[..., moments.cc] = (q @ ball.form[:, :n_links]).sum(axis=(2, 3)) + identity(N).ravel()
    own[..., moments.d0] = -2 * ball.h[:, links, node].view(float)
    if model.radar_ball and point.radar:
        by_cc, in_cc = model.radar_ball.derivatives(point.radar, smoothing)
        own[..., moments.cc] += by_cc
        ball.hessian[:, :n_links, 0, moments.cc, moments.cc] += in_cc
    return gradients


def derivatives(
    model: ExactModel, point: ExactPoint, smoothing: float, weights: Array
) -> tuple[Array, Array]:
    """The Jacobian of `point.values`, and the Hessian of their sum with `weights`.

    The real unknowns are in the order of `Model.used`, so a stream's last one is log b.
    """
    (n_links, d, width), n_nodes, N = model.used.shape, model.n_nodes, model.N
    starts, links, node = len(weights), np.arange(n_links), model.problem.node
    moments, (rates, objective, _) = _Moments(model.M, N), model.rows
    q, cc, d0, cc_and_d0 = moments.q, moments.cc, moments.d0, moments.cc_and_d0
    ball = _ball_derivatives(model, point, smoothing)
    _add_residual(model, point, smoothing, ball)
    gradients = _gradients_in_moments(model, point, smoothing, ball)

    # 1. The Jacobian, by the chain rule. `chain` (starts, links, d, width, moments) holds the
    # derivative of each of a link's moments in each of its real unknowns.
    x, b = point.x.view(float), np.exp(point.log_b)[..., None]
    half = _times(x, moments.halves).reshape(starts, n_links, d, width - 1, moments.count)
    chain = np.zeros((starts, n_links, d, width, moments.count))
    chain[..., :-1, :] = 2 * half
    chain[..., -1, d0] = (x[..., None, :] @ half[..., d0])[..., 0, :]
    chain[..., d0] *= b[..., None]
    flat = chain.reshape(starts, n_links, d * width, moments.count)
    jacobian = (gradients @ flat.mT).reshape(starts, n_links, -1, d, width)
    jacobian[..., -1][:, links, links] += 2 * np.expm1(2 * point.log_b)
    jacobian = jacobian.swapaxes(1, 2).reshape(starts, model.n_functions, -1)

    # 2. The Hessian between links, which meet only through the Q of the nodes. `with_q` pairs each
    # link's moments with each node's Q. Half of this part is built, and then mirrored.
    of_balls, d0_rows = ball.hessian, ball.d0_rows
    of_balls[:, :n_links] *= weights[:, rates, None, None, None]
    of_balls[:, n_links:] *= weights[:, objective, None, None, None, None]
    d0_rows *= weights[:, rates, None, None]
    with_q = np.zeros((starts, n_links, n_nodes, moments.count, q.stop))
    with_q[..., cc, :] = of_balls[:, :n_links, :, cc, q]
    with_q[:, links, node, q] = of_balls[..., q, q].sum(axis=1)[:, node] / 2
    with_q[:, links, node, d0] = d0_rows[..., q]
    with_q = (flat[:, None] @ with_q.swapaxes(1, 2)).reshape(starts, n_nodes, -1, q.stop)[:, node]
    hessian = (flat[..., q] @ with_q.mT).reshape(starts, n_links * d * width, -1)
    hessian = hessian + hessian.mT

    # 3. Each link's own block: CCᴴ and d₀ with themselves, and the curvature of the moments.
    inner = np.empty((starts, n_links, moments.count - q.stop, moments.count - q.stop))
    inner[..., : N * N, : N * N] = of_balls[:, :n_links, :, cc, cc].sum(axis=2)
    inner[..., N * N :, :] = d0_rows[..., cc_and_d0]
    inner[..., : N * N, N * N :] = d0_rows[..., cc].mT
    blocks = flat[..., cc_and_d0] @ inner @ flat[..., cc_and_d0].mT
    total = (weights[:, None, None] @ gradients).repeat(d, axis=2)
    by_log_b = (chain[..., d0] @ total[..., d0, None])[..., 0]
    total[..., d0] *= b
    curve = np.empty((starts, n_links, d, width, width))
    curve[..., :-1, :-1] = _times(2 * total, moments.forms).reshape(*x.shape, -1)
    curve[..., -1, :] = curve[..., :, -1] = by_log_b
    curve[..., -1, -1] += 4 * b[..., 0] ** 2 * weights[:, rates, None]
    diagonal_blocks(blocks, d)[...] += curve
    diagonal_blocks(hessian, n_links)[...] += blocks
    return jacobian, hessian
