"""What given transceivers guarantee for every channel in the error balls.

The certificate uses no conic solver and trusts nothing that a method reports. With any filter
and any weights B, a link's rate is at least d + 2 log∣B∣ - tr(BᴴEB), where E is the MSE matrix
(Shi et al. 2011). The trace splits into one quadratic term for each channel, and :mod:`.balls`
maximises each term exactly. The radar is one more sender, whose signal counts as Gaussian noise
that is always on.

For large arrays, a channel's signal and its two kinds of distortion each get a worst error of their
own (:mod:`.kronecker`). That is safe, and overstates only what the error adds to the distortion.
"""

from typing import NamedTuple

import numpy as np

from ..linalg import Array, Spectrum, identity
from ..problem import Problem, Transceivers
from . import balls, kronecker

#: A rate counts as met when it is within this fraction of its target.
RATE_TOLERANCE = 1e-4
#: Channels are bounded term by term if one has more entries than this, or if their Φ have in all.
_MOST_ENTRIES, _MOST_IN_ALL = 256, 2048**2


class Certificate(NamedTuple):
    """Worst cases in the units of a :class:`.Problem`."""

    rates: Array  #: (links,) guaranteed nats per symbol; negative when the bound says nothing
    interference: float
    powers: Array  #: (nodes,)
    worst_channels: Array  #: (links, nodes, N, M) the channels that are worst for each link
    worst_radar: Array  #: (nodes, R, M)
    worst_from_radar: Array  #: (links, N, R)
    worst_residual: Array  #: (links, N, M) the errors of cancellation
    radar_terms: Array  #: (links,) the nats of each rate that the radar takes
    rate_fraction: float  #: τ, the least fraction of its target that any link is guaranteed
    short: Array  #: (links,) True where the rate misses its target
    feasible: bool


def certify(problem: Problem, transceivers: Transceivers) -> Certificate:
    """Guaranteed rates, worst-case interference and the channels that cause them."""
    V, C, B = transceivers
    Q, (links, nodes, N, M) = problem.covariances(V), problem.channels.shape
    small = N * M <= _MOST_ENTRIES and links * nodes * (N * M) ** 2 <= _MOST_IN_ALL
    worst_terms = _exact_terms if small else _factored_terms
    terms, worst_channels = worst_terms(problem, Q, C, C @ (V @ B).conj().mT)
    radar_terms, worst_from_radar = _radar_terms(problem, C)
    residual_terms, worst_residual = _residual_terms(problem, Q, C)

    # d + 2 log|B| - ‖B‖², summed so that it keeps its digits when B is close to I.
    above_one = np.linalg.svd(B, compute_uv=False) ** 2 - 1
    with np.errstate(divide="ignore"):
        rates = (np.log1p(above_one) - above_one).sum(axis=1)
    rates -= (np.abs(C) ** 2).sum(axis=(1, 2)) + terms.sum(axis=1)
    rates -= radar_terms + residual_terms

    interference, worst_radar = _worst_interference(problem, Q)
    powers = np.trace(Q, axis1=1, axis2=2).real
    with np.errstate(over="ignore"):  # A target may be as small as the least float.
        rate_fraction = float((rates / problem.targets).min())
    short = ~(rates >= problem.targets * (1 - RATE_TOLERANCE))
    return Certificate(
        rates=rates,
        interference=interference,
        powers=powers,
        worst_channels=worst_channels,
        worst_radar=worst_radar,
        worst_from_radar=worst_from_radar,
        worst_residual=worst_residual,
        radar_terms=radar_terms,
        rate_fraction=rate_fraction,
        short=short,
        feasible=bool(not short.any() and (powers <= problem.power_limits).all()),
    )


def _exact_terms(problem: Problem, Q: Array, C: Array, D0: Array) -> tuple[Array, Array]:
    """The largest term (links, nodes) of each channel in tr(BᴴEB), and the worst channels."""
    N, CC = problem.channels.shape[2], (C @ C.conj().mT)[:, None]
    Phi = balls.term_curvature(Q, CC, problem.beta, problem.psi, problem.upsilon)
    centre = balls.vec(problem.channels)
    d0 = np.zeros_like(centre)
    d0[problem.own] = balls.vec(D0)
    maximum = balls.maximise(Phi, d0, centre, problem.radii)
    return maximum.value, balls.unvec(balls.worst_point(maximum, centre, problem.radii), N)


def _factored_terms(problem: Problem, Q: Array, C: Array, D0: Array) -> tuple[Array, Array]:
    """A bound on those terms, and the channels that are worst for the largest part of each."""
    H, radii, C = problem.channels, problem.radii, C[:, None]
    CC, sent = Spectrum.of_gram(C), Spectrum.of(Q)
    own = np.zeros_like(H)
    own[problem.own] = D0
    signal = sent._replace(values=problem.beta[..., None] * sent.values)
    terms, worst = kronecker.worst(CC, signal, H, radii, own)
    largest = np.abs(terms)
    for distortion in (
        (CC, Spectrum(problem.psi * Q.diagonal(axis1=1, axis2=2).real, None)),
        (Spectrum.of_diagonal(C, problem.upsilon), sent),
    ):
        part, channels = kronecker.worst(*distortion, H, radii)
        worst[part > largest] = channels[part > largest]
        terms, largest = terms + part, np.maximum(largest, part)
    return terms, worst


def _radar_terms(problem: Problem, C: Array) -> tuple[Array, Array]:
    """The most (links,) that the radar adds to each tr(BᴴEB), and the channels that do it."""
    if problem.radar_signal is None:
        return np.zeros(len(C)), problem.from_radar
    Psi = Spectrum.of(C @ C.conj().mT * (1 + problem.upsilon * identity(C.shape[1])))
    return kronecker.worst(Psi, problem.radar_signal, problem.from_radar, problem.from_radar_radii)


def _residual_terms(problem: Problem, Q: Array, C: Array) -> tuple[Array, Array]:
    """The same for what cancellation leaves: ϱ²·λmax(Q₀)·λmax(CCᴴ), where Q₀ is the last node's."""
    zero = np.zeros_like(problem.channels[:, -1])
    if not problem.residual_radii.any():
        return np.zeros(len(C)), zero
    return kronecker.worst(Spectrum.of_gram(C), Spectrum.of(Q[-1]), zero, problem.residual_radii)


def _worst_interference(problem: Problem, Q: Array) -> tuple[float, Array]:
    """The most interference that covariances Q (nodes, M, M) can cause, and the worst channels."""
    basis, G = problem.to_radar_qr
    rows, M = G.shape[-2:]
    if rows * M > _MOST_ENTRIES:
        sent = Spectrum.of(Q * (1 + problem.psi * identity(M)))
        values, worst = kronecker.worst(
            Spectrum(np.ones(rows), None), sent, G, problem.to_radar_radii
        )
        return float(values.sum()), basis @ worst
    Phi = balls.term_curvature(Q, np.eye(rows), 1.0, problem.psi, 0)
    centre = balls.vec(G)
    maximum = balls.maximise(Phi, 0, centre, problem.to_radar_radii)
    worst = balls.unvec(balls.worst_point(maximum, centre, problem.to_radar_radii), rows)
    return max(float(maximum.value.sum()), 0.0), basis @ worst
