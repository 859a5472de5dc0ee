"""The first and second derivatives of the model's values.

A ball's maximum f = max m(y, h) depends on the unknowns only through y, the real coordinates of
(Q, W, ℓ). Let h = ĥ + Δ be its worst channel, and R = (μI - A)⁻¹ as in `balls`. Then

    ∂f = ∂m                     with h held still (Danskin's theorem),
    ∂∂'f = ∂∂'m + ⟨Pu, Pu'⟩     with u = √(2R)·(∂A·h - ∂ℓ) (the implicit function theorem).

The inner product is real, and P removes the part along √R·Δ, as Δ stays on its sphere. The chain
rule through y does the rest.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ..common import Array, identity
from .hermitian import hermitian_basis
from .layout import TINY
from .model import Model, Point

#: Top eigenvectors of A whose smoothing enters the Hessian. More is exacter, and slower per step.
_SMOOTHED_MODES = 2
_SMALL_BALL = 4  #: For channels with no more entries than this, one is enough.


@cache
class _Basis:
    """The coordinates y, as constant matrices for `_times`."""

    def __init__(self, M: int, N: int) -> None:
        EQ, EW = hermitian_basis(M), hermitian_basis(N)
        self.q, self.w = EQ.mT.reshape(M * M, -1).T, EW.reshape(N * N, -1).T
        # Each basis matrix beside its diagonal, through which distortion acts.
        self.q_action = np.hstack([EQ, EQ * np.eye(M)]).swapaxes(0, 1).reshape(2 * M, -1)
        self.w_action = np.dstack([EW, EW * np.eye(N)]).transpose(2, 0, 1).reshape(2 * N, -1)

        forms = np.zeros(((M + N) ** 2, M + N, M + N), complex)
        forms[: M * M, :M, :M], forms[M * M : M * M + N * N, M:, M:] = EQ, EW
        unit = np.eye(M * N).reshape(-1, 1, M, N) * np.array([1, -1j])[:, None, None]
        forms[M * M + N * N :, :M, M:] = unit.reshape(-1, M, N)
        real = np.kron(forms.real, np.eye(2)) + np.kron(forms.imag, [[0, -1], [1, 0]])
        #: Row k is the symmetric T with yₖ = xᵀTx, for a stream x = (Re z₀, Im z₀, ...) with b = 1.
        self.forms = ((real + real.mT) / 2).reshape(len(forms), -1)
        self.halves = self.forms.T.reshape(2 * (M + N), -1)  #: x times this is each Tx


class _InY(NamedTuple):
    """The derivatives in y of the (starts, receivers, T) balls."""

    h: Array  #: the worst channels
    form: Array  #: F with hᴴAh = qᵀFw, for the coordinates q of Q and w of W
    hessian: Array  #: in (Q, W)
    ell_rows: Array  #: (starts, S, ...) the Hessian's rows for ℓ, of each link's own channel


def _times(stack: Array, matrix: Array) -> Array:
    """stack @ matrix as one product, which is far quicker than many small ones."""
    return (stack.reshape(-1, stack.shape[-1]) @ matrix).reshape(*stack.shape[:-1], -1)


def _ball_derivatives(model: Model, point: Point, smoothing: float) -> _InY:
    M, N, psi, own = model.M, model.N, model.problem.psi, (slice(None), *model.problem.own)
    basis, worst, U = _Basis(M, N), point.worst, point.worst.eigenvectors
    batch, n = worst.value.shape, M * N
    k = _SMOOTHED_MODES if n > _SMALL_BALL else 1
    h = model.centre + (U @ worst.error[..., None])[..., 0]

    # Smoothing acts as further errors along the eigenvectors, so the second moment is
    # hhᴴ + U diag(variance) Uᴴ.
    noise, conjugate = smoothing * model.radii[..., None], U.conj()
    extra = noise * worst.eigenvalues * worst.resolvent
    variance = extra * (extra + 2 * noise)
    moment = (conjugate * variance[..., None, :]) @ U.mT + h.conj()[..., None] * h[..., None, :]
    moment = (moment * model.mask).reshape(*batch, M, N, M, N).swapaxes(-2, -3)
    form = _times(moment.reshape(*batch, M * M, N * N), basis.w)
    form = _times(form.mT, basis.q).real.mT

    # ∂A·H for each coordinate of Q and W, where H holds h and those further errors.
    columns = np.concatenate([h[..., None], U[..., -k:] * (extra + noise)[..., None, -k:]], -1)
    H = columns.reshape(*batch, M, N, k + 1).swapaxes(-1, -3).swapaxes(-2, -3)  # N, column, M
    H = np.ascontiguousarray(H)
    kappa, upsilon = model.kappa[..., None, None, None], model.upsilon[..., None, None, None]
    W, Q = point.W[:, :, None], point.Q[:, None]
    WH = (W @ H.reshape(*batch, N, -1)).reshape(H.shape)
    HQ = (H.reshape(*batch, -1, M) @ Q).reshape(H.shape)
    diag_w = W.diagonal(axis1=-2, axis2=-1)[..., None, None]
    diag_q = Q.diagonal(axis1=-2, axis2=-1)[..., None, None, :]
    by_q = np.concatenate([kappa * WH + upsilon * diag_w * H, psi * WH], axis=-1)
    by_w = np.concatenate([kappa * HQ + psi * diag_q * H, upsilon * HQ], axis=-3)
    by_q = _times(by_q, basis.q_action).reshape(-1, N, k + 1, M * M, M)
    by_w = _times(by_w.swapaxes(-3, -2).mT, basis.w_action).reshape(-1, k + 1, M, N * N, N)
    u = np.concatenate([by_q.transpose(0, 3, 2, 4, 1), by_w.transpose(0, 3, 1, 2, 4)], axis=1)

    # Pu for those coordinates, and then for those of ℓ.
    root = np.sqrt(2 * worst.resolvent)
    whiten = conjugate * root[..., None, :]
    u = (u.reshape(*batch, -1, n) @ whiten).view(float).reshape(*batch, M * M + N * N, -1)
    normal = np.zeros((*batch, k + 1, n), complex)
    normal[..., 0, :] = worst.error * root
    normal[..., 1:, -k:] = (extra * root)[..., None, -k:] * identity(k)
    normal = normal.view(float).reshape(*batch, -1)
    normal /= np.sqrt(np.vecdot(normal, normal) + TINY)[..., None]
    u -= (u @ normal[..., None]) * normal[..., None, :]
    whiten, normal = whiten[own], normal[own]
    u_ell = np.zeros((len(h), model.S, n, 2, (k + 1) * n), complex)
    u_ell[..., 0, :n], u_ell[..., 1, :n] = -whiten, -1j * whiten
    u_ell = u_ell.view(float).reshape(len(h), model.S, 2 * n, -1)
    u_ell -= (u_ell @ normal[..., None]) * normal[..., None, :]

    hessian = u @ np.ascontiguousarray(u.mT)
    hessian[..., : M * M, M * M :] += form
    hessian[..., M * M :, : M * M] += form.mT
    ell_rows = u_ell @ np.concatenate([u[own], u_ell], axis=-2).mT
    return _InY(h=h, form=form, hessian=hessian, ell_rows=ell_rows)


def _add_residual(model: Model, point: Point, smoothing: float, ball: _InY) -> None:
    """Fold r²·λmax(Q₀)·λmax(W) into each link's ball from the base station, which has the same y.

    λmax grows in proportion to its matrix, so it equals its gradient times the coordinates.
    """
    if not (model.tops and point.top_w and point.top_q):
        return
    by_w, in_w = model.tops[0].derivatives(point.top_w, smoothing)
    by_q, in_q = model.tops[1].derivatives(point.top_q, smoothing)
    r2, q_end = model.problem.residual_radii[:, None, None] ** 2, model.M**2
    form, hessian = r2 * by_q[..., None] * by_w[..., None, :], ball.hessian[:, : model.S, -1]
    ball.form[:, : model.S, -1] += form
    hessian[..., :q_end, :q_end] += r2 * point.top_w.value[..., None, None] * in_q
    hessian[..., q_end:, q_end:] += r2 * point.top_q.value[..., None, None] * in_w
    hessian[..., :q_end, q_end:] += form
    hessian[..., q_end:, :q_end] += form.mT


def derivatives(
    model: Model, point: Point, smoothing: float, weights: Array
) -> tuple[Array, Array]:
    """The Jacobian of `point.values`, and the Hessian of their sum with `weights`.

    The unknowns are in the order of `Model.used`.
    """
    S, T, M, N, d = model.S, model.T, model.M, model.N, model.d
    starts, links, node = len(weights), np.arange(S), model.problem.node
    q_end, w_end, p = M * M, M * M + N * N, (M + N) ** 2  # where Q, W and ℓ end in y
    width, basis = 2 * (M + N) + 1, _Basis(M, N)
    ball = _ball_derivatives(model, point, smoothing)
    _add_residual(model, point, smoothing, ball)

    # Gradients in each link's y.
    q = (point.Q.real + point.Q.imag).reshape(starts, 1, T, 1, -1)
    w = (point.W.real + point.W.imag).reshape(starts, -1, 1, N * N, 1)
    by_q = (ball.form @ w)[..., 0][:, :, node]
    in_y = np.zeros((starts, S, S + 1 + T, p))
    in_y[:, :, :S, :q_end] = by_q[:, :S].swapaxes(1, 2)
    in_y[:, :, S, :q_end] = by_q[:, S:].sum(axis=1)
    in_y[:, links, S + 1 + node, :q_end] = identity(M).ravel()
    in_own = in_y.reshape(starts, -1, p)[:, :: S + T + 2]  # a view of in_y[:, i, i]
    in_own[..., q_end:w_end] = (q @ ball.form[:, :S]).sum(axis=(2, 3)) + identity(N).ravel()
    in_own[..., w_end:] = -2 * ball.h[:, links, node].view(float)
    if model.radar_ball and point.radar:  # It depends on W alone, so it can join any ball.
        by_w, in_w = model.radar_ball.derivatives(point.radar, smoothing)
        in_own[..., q_end:w_end] += by_w
        ball.hessian[:, :S, 0, q_end:, q_end:] += in_w

    # The Jacobian of y, stored as its transpose: (starts, S, d·width, p).
    x, b = point.z.view(float), np.exp(point.gamma)[..., None]
    half = _times(x, basis.halves).reshape(starts, S, d, width - 1, p)
    dy = np.zeros((starts, S, d, width, p))
    dy[..., :-1, :] = 2 * half
    dy[..., -1, w_end:] = (x[..., None, :] @ half[..., w_end:])[..., 0, :]
    dy[..., w_end:] *= b[..., None]
    flat = dy.reshape(starts, S, d * width, p)
    jacobian = (in_y @ flat.mT).reshape(starts, S, -1, d, width)
    jacobian[..., -1][:, links, links] += 2 * np.expm1(2 * point.gamma)
    jacobian = jacobian.swapaxes(1, 2).reshape(starts, S + 1 + T, -1)

    # Links meet only through the Q of the nodes. Half of that part is built, then mirrored.
    in_qw, ell_rows = ball.hessian, ball.ell_rows
    in_qw[:, :S] *= weights[:, :S, None, None, None]
    in_qw[:, S:] *= weights[:, S, None, None, None, None]
    ell_rows *= weights[:, :S, None, None]
    with_q = np.zeros((starts, S, T, p, q_end))
    with_q[..., q_end:w_end, :] = in_qw[:, :S, :, q_end:, :q_end]
    with_q[:, links, node, :q_end] = in_qw[..., :q_end, :q_end].sum(axis=1)[:, node] / 2
    with_q[:, links, node, w_end:] = ell_rows[..., :q_end]
    with_q = (flat[:, None] @ with_q.swapaxes(1, 2)).reshape(starts, T, -1, q_end)[:, node]
    hessian = (flat[..., :q_end] @ with_q.mT).reshape(starts, S * d * width, -1)
    hessian = hessian + hessian.mT

    # Each link's own block: W and ℓ with themselves, and the curvature of y itself.
    inner = np.empty((starts, S, p - q_end, p - q_end))
    inner[..., : N * N, : N * N] = in_qw[:, :S, :, q_end:, q_end:].sum(axis=2)
    inner[..., N * N :, :] = ell_rows[..., q_end:]
    inner[..., : N * N, N * N :] = ell_rows[..., q_end:w_end].mT
    blocks = flat[..., q_end:] @ inner @ flat[..., q_end:].mT
    total = (weights[:, None, None] @ in_y).repeat(d, axis=2)
    by_gamma = (dy[..., w_end:] @ total[..., w_end:, None])[..., 0]
    total[..., w_end:] *= b
    curve = np.empty((starts, S, d, width, width))
    curve[..., :-1, :-1] = _times(2 * total, basis.forms).reshape(starts, S, d, width - 1, -1)
    curve[..., -1, :] = curve[..., :, -1] = by_gamma
    curve[..., -1, -1] += 4 * b[..., 0] ** 2 * weights[:, :S, None]
    diagonal_blocks(blocks, d)[...] += curve
    diagonal_blocks(hessian, S)[...] += blocks
    return jacobian, hessian


def diagonal_blocks(matrices: Array, count: int) -> Array:
    """A writable view (..., count, m, m) of the equal blocks on the diagonal of each matrix."""
    m = matrices.shape[-1] // count
    return np.einsum("...iaib->...iab", matrices.reshape(*matrices.shape[:-2], count, m, count, m))
