"""What given transceivers guarantee for every channel in the error balls.

The certificate uses no conic solver and trusts nothing that a method reports. By Lemma 3, a link's
rate is at least d + 2 log∣B∣ - tr(BᴴEB) for any receiver and weights, and the trace splits into one
quadratic for each channel. :mod:`.balls` maximises each of them exactly. The radar is one more
sender, whose signal counts as Gaussian noise that is always on.

For large arrays, a channel's signal and its two kinds of distortion each get a worst error of their
own (:mod:`.products`). That is safe, and overstates only what the error adds to the distortion.
"""

from typing import NamedTuple

import numpy as np

from ..common import Array, identity
from . import balls, products
from .problem import Problem, Transceivers
from .products import Spectrum

#: A rate counts as met when it is within this share of its target.
RATE_TOLERANCE = 1e-4
#: Channels are bounded term by term if one has more entries than this, or if their A have in all.
_MOST_ENTRIES, _MOST_IN_ALL = 256, 2048**2


class Certificate(NamedTuple):
    """Worst cases in the units of a :class:`.Problem`."""

    rates: Array  #: (S,) guaranteed nats per symbol; negative when the bound says nothing
    interference: float
    powers: Array  #: (T,) in W
    worst_channels: Array  #: (S, T, N, M) the channels that are worst for each link
    worst_radar: Array  #: (T, R, M)
    worst_from_radar: Array  #: (S, N, R)
    worst_residual: Array  #: (S, N, M) the errors of cancellation
    short: Array  #: (S,) True where the rate misses its target
    feasible: bool


def certify(problem: Problem, transceivers: Transceivers) -> Certificate:
    """Guaranteed rates, worst-case interference and the channels that cause them."""
    V, C, B = transceivers
    Q, (S, T, N, M) = problem.covariances(V), problem.channels.shape
    small = N * M <= _MOST_ENTRIES and S * T * (N * M) ** 2 <= _MOST_IN_ALL
    cell = _whole_balls if small else _term_by_term
    shares, worst_channels = cell(problem, Q, C, C @ (V @ B).conj().mT)
    radar_shares, worst_from_radar = radar_share(problem, C)
    residual_shares, worst_residual = residual_share(problem, Q, C)

    # d + 2 log|B| - ‖B‖², summed so that it keeps its digits when B is close to I.
    excess = np.linalg.svd(B, compute_uv=False) ** 2 - 1
    with np.errstate(divide="ignore"):
        rates = (np.log1p(excess) - excess).sum(axis=1)
    rates -= (np.abs(C) ** 2).sum(axis=(1, 2)) + shares.sum(axis=1)
    rates -= radar_shares + residual_shares

    interference, worst_radar = worst_interference(problem, Q)
    powers = np.trace(Q, axis1=1, axis2=2).real
    short = ~(rates >= problem.targets * (1 - RATE_TOLERANCE))
    return Certificate(
        rates=rates,
        interference=interference,
        powers=powers,
        worst_channels=worst_channels,
        worst_radar=worst_radar,
        worst_from_radar=worst_from_radar,
        worst_residual=worst_residual,
        short=short,
        feasible=bool(not short.any() and (powers <= problem.power_limits).all()),
    )


def _whole_balls(problem: Problem, Q: Array, C: Array, L: Array) -> tuple[Array, Array]:
    """The worst share (S, T) of each of the cell's channels in tr(BᴴEB), and those channels."""
    N, M = problem.channels.shape[2:]
    mask = balls.distortion_mask(problem.kappa, problem.psi, problem.upsilon, N, M)
    A = balls.quadratic(Q, (C @ C.conj().mT)[:, None], mask)
    centre = balls.vec(problem.channels)
    ell = np.zeros_like(centre)
    ell[problem.own] = balls.vec(L)
    maximum = balls.maximise(A, ell, centre, problem.radii)
    return maximum.value, balls.unvec(balls.worst_point(maximum, centre, problem.radii), N)


def _term_by_term(problem: Problem, Q: Array, C: Array, L: Array) -> tuple[Array, Array]:
    """A bound on those shares, and the channels that are worst for the largest term of each."""
    H, radii, C = problem.channels, problem.radii, C[:, None]
    W, sent = Spectrum.of_gram(C), Spectrum.of(Q)
    own = np.zeros_like(H)
    own[problem.own] = L
    signal = sent._replace(values=problem.kappa[..., None] * sent.values)
    shares, worst = products.worst(W, signal, H, radii, own)
    largest = np.abs(shares)
    for distortion in (
        (W, Spectrum(problem.psi * Q.diagonal(axis1=1, axis2=2).real, None)),
        (Spectrum.of_diagonal(C, problem.upsilon), sent),
    ):
        share, channels = products.worst(*distortion, H, radii)
        worst[share > largest] = channels[share > largest]
        shares, largest = shares + share, np.maximum(largest, share)
    return shares, worst


def radar_share(problem: Problem, C: Array) -> tuple[Array, Array]:
    """The most (S,) that the radar adds to each tr(BᴴEB), and the channels that do it."""
    if problem.radar_signal is None:
        return np.zeros(len(C)), problem.from_radar
    W = Spectrum.of(C @ C.conj().mT * (1 + problem.upsilon * identity(C.shape[1])))
    return products.worst(W, problem.radar_signal, problem.from_radar, problem.from_radar_radii)


def residual_share(problem: Problem, Q: Array, C: Array) -> tuple[Array, Array]:
    """The same for what cancellation leaves: r²·λmax(Q₀)·λmax(W)."""
    zero = np.zeros_like(problem.channels[:, -1])
    if not problem.residual_radii.any():
        return np.zeros(len(C)), zero
    return products.worst(Spectrum.of_gram(C), Spectrum.of(Q[-1]), zero, problem.residual_radii)


def worst_interference(problem: Problem, Q: Array) -> tuple[float, Array]:
    """The most interference that covariances Q (T, M, M) can cause, and the channels that do it."""
    basis, G = problem.radar_qr
    rows, M = G.shape[-2:]
    if rows * M > _MOST_ENTRIES:
        sent = Spectrum.of(Q * (1 + problem.psi * identity(M)))
        values, worst = products.worst(Spectrum(np.ones(rows), None), sent, G, problem.radar_radii)
        return float(values.sum()), basis @ worst
    A = balls.quadratic(Q, np.eye(rows), balls.distortion_mask(np.ones(1), problem.psi, 0, rows, M))
    centre = balls.vec(G)
    maximum = balls.maximise(A, 0, centre, problem.radar_radii)
    worst = balls.unvec(balls.worst_point(maximum, centre, problem.radar_radii), rows)
    return max(float(maximum.value.sum()), 0.0), basis @ worst


def within_power_limits(problem: Problem, V: Array) -> Array:
    """Precoders V (..., S, M, d), scaled down at each node that is over its limit."""
    powers = (np.abs(V) ** 2).sum(axis=(-2, -1)) @ problem.sends.T
    allowed = problem.power_limits * (1 - 1e-12)
    return V * np.sqrt(allowed / np.maximum(powers, allowed))[..., problem.node, None, None]
