"""What given transceivers guarantee for every channel in the error balls.

The certificate uses no conic solver and trusts nothing that a method reports. By Lemma 3, a link's
rate is at least d + 2 log∣B∣ - tr(BᴴEB) for any receiver and weights, and the trace splits into one
quadratic for each channel. :mod:`.balls` maximises each of them exactly.
"""

from typing import NamedTuple

import numpy as np

from ..common import Array, check
from . import balls
from .problem import Problem, Transceivers

#: A rate counts as met when it is within this share of its target.
RATE_TOLERANCE = 1e-4


class Certificate(NamedTuple):
    """Worst cases in the units of a :class:`.Problem`."""

    rates: Array  #: (S,) guaranteed nats per symbol; negative when the bound says nothing
    interference: float
    powers: Array  #: (T,) in W
    worst_channels: Array  #: (S, T, N, M) the channels that are worst for each link
    worst_radar: Array  #: (T, R, M)
    short: Array  #: (S,) True where the rate misses its target
    feasible: bool


def certify(problem: Problem, transceivers: Transceivers) -> Certificate:
    """Guaranteed rates, worst-case interference and the channels that cause them."""
    V, C, B = transceivers
    S, T, N, M = problem.channels.shape
    numbers = check.COPIES * S * T * (N * M) ** 2
    check.fits(f"The certificate for {S} users with {max(N, M)} antennas", numbers)
    Q = problem.covariances(V)
    mask = balls.distortion_mask(problem.kappa, problem.psi, problem.upsilon, N, M)
    A = balls.quadratic(Q, (C @ C.conj().mT)[:, None], mask)
    centre = balls.vec(problem.channels)
    ell = np.zeros_like(centre)
    ell[problem.own] = balls.vec(C @ (V @ B).conj().mT)
    maximum = balls.maximise(A, ell, centre, problem.radii)

    # d + 2 log|B| - ‖B‖², summed so that it keeps its digits when B is close to I.
    excess = np.linalg.svd(B, compute_uv=False) ** 2 - 1
    with np.errstate(divide="ignore"):
        rates = (np.log1p(excess) - excess).sum(axis=1)
    rates -= (np.abs(C) ** 2).sum(axis=(1, 2)) + maximum.value.sum(axis=1)

    interference, worst_radar = worst_interference(problem, Q)
    powers = np.trace(Q, axis1=1, axis2=2).real
    short = ~(rates >= problem.targets * (1 - RATE_TOLERANCE))
    return Certificate(
        rates=rates,
        interference=interference,
        powers=powers,
        worst_channels=balls.unvec(balls.worst_point(maximum, centre, problem.radii), N),
        worst_radar=worst_radar,
        short=short,
        feasible=bool(not short.any() and (powers <= problem.power_limits).all()),
    )


def worst_interference(problem: Problem, Q: Array) -> tuple[float, Array]:
    """The most interference that covariances Q (T, M, M) can cause, and the channels that do it."""
    basis, G = problem.radar_qr
    rows, M = G.shape[-2:]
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
