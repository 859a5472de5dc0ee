"""What each link's receiver hears at the estimates, and the MMSE filter against it.

These serve as first guesses. Where they allow for a channel's error, they count it as white noise.
"""

import itertools

import numpy as np

from .linalg import Array, identity
from .problem import Problem, Transceivers

#: Relative diagonal loading, which keeps a covariance invertible at any SNR.
_LOADING = 1e-12


def radar_covariances(problem: Problem) -> Array | None:
    """The covariance (links, N, N) that the radar adds at each receiver, or None if not heard."""
    if (signal := problem.radar_signal) is None:
        return None
    heard, eye = problem.from_radar @ problem.radar_precoder, identity(problem.channels.shape[2])
    error = problem.from_radar_radii**2 * signal.values.max()
    return heard @ heard.conj().mT * (1 + problem.upsilon * eye) + error[:, None, None] * eye


def whitened_channels(problem: Problem, radar: Array | None = None) -> Array:
    """Each link's own channel (..., links, N, M), whitened against the noise and the radar.

    `radar` (..., links, N, N) takes the place of :func:`radar_covariances`.
    """
    own = problem.channels[problem.own]
    if (radar := radar_covariances(problem) if radar is None else radar) is None:
        return own
    powers, axes = np.linalg.eigh(radar)
    return axes.conj().mT @ own / np.sqrt(1 + np.maximum(powers, 0))[..., None]


def noise_covariances(
    problem: Problem, V: Array, radar: Array | None = None, *, robust: bool = True
) -> Array:
    """Σ (..., links, N, N): all that each receiver hears but its own signal.

    Args:
        problem: The network.
        V: (..., links, M, d) the precoders.
        radar: (..., links, N, N) takes the place of :func:`radar_covariances`.
        robust: If False, the errors in the channels between the links are left out. Those of
            cancellation and from the radar always count, since they can outweigh all else.
    """
    *batch, links, M, _ = V.shape
    N, signal = problem.channels.shape[2], problem.channels[problem.own] @ V
    Q = (problem.sends @ (V @ V.conj().mT).reshape(*batch, links, -1)).reshape(*batch, 1, -1, M, M)
    total = np.zeros((*batch, links, N, N), complex)
    distortion, error = np.zeros((*batch, links, N)), np.zeros((*batch, links))
    for receivers, senders in itertools.product(problem.groups, repeat=2):
        pairs, rows = (receivers.links, senders.nodes), (receivers.links, slice(receivers.N))
        H = receivers.channels_from(senders, problem.channels)
        sent = Q[..., senders.nodes, : senders.M, : senders.M]
        heard = problem.beta[pairs][..., None, None] * sent
        heard = heard + problem.psi * identity(senders.M) * sent
        total[..., *rows, : receivers.N] += (H @ heard @ H.conj().mT).sum(axis=-3)
        distortion[..., *rows] += problem.upsilon * np.vecdot(H, H @ sent).real.sum(axis=-2)
        power = heard.trace(axis1=-2, axis2=-1).real
        error[..., receivers.links] += (problem.radii[pairs] ** 2 * power).sum(axis=-1)
    error *= robust
    if problem.residual_radii.any():
        error += problem.residual_radii**2 * Q[..., -1, :, :].trace(axis1=-2, axis2=-1).real
    if (radar := radar_covariances(problem) if radar is None else radar) is not None:
        total += radar
    loading = robust * _LOADING * total.trace(axis1=-2, axis2=-1).real
    white = 1 + distortion + (error + loading)[..., None]
    return total - signal @ signal.conj().mT + white[..., None] * identity(N)


def mmse_filters(problem: Problem, V: Array, radar: Array | None = None) -> tuple[Array, Array]:
    """The filters Σ⁻¹HV and the SINR matrices VᴴHᴴΣ⁻¹HV, with channel error counted as noise."""
    signal = problem.channels[problem.own] @ V
    filters = np.linalg.solve(noise_covariances(problem, V, radar), signal)
    return filters, signal.conj().mT @ filters


def mmse_receivers(problem: Problem, V: Array) -> Transceivers:
    """The best C and triangular B if the estimates are exact: U is the MMSE filter, and BBᴴ = E⁻¹.

    Unlike :func:`mmse_filters` it needs no diagonal loading, so it keeps the rate at any SNR.
    """
    powers, axes = np.linalg.eigh(noise_covariances(problem, V, robust=False))
    whiten = axes / np.sqrt(np.maximum(powers, 1))[:, None, :]
    signal, d = whiten.conj().mT @ (problem.channels[problem.own] @ V), V.shape[-1]
    # BBᴴ = I + signalᴴ·signal, by a QR factorisation, which cannot fail as Cholesky's can.
    eye = np.broadcast_to(identity(d), (len(V), d, d))
    basis, upper = np.linalg.qr(np.concatenate([eye, signal], axis=1))
    signs = np.sign(np.diagonal(upper, axis1=1, axis2=2).real)[:, None, :]
    return Transceivers(V, whiten @ basis[:, d:] * signs, upper.conj().mT * signs)
