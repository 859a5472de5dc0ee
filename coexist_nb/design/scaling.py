"""From the cell's channels and a scenario, in physical units, to the solver's problem (P2).

The problem has one link for each user who asks for a positive rate, uplink first. Its nodes are
those uplink users, and then the base station if it has a link. Arrays are padded with zeros to the
largest antenna counts. Each receiver's channels are divided by its noise amplitude.
"""

import math
from typing import NamedTuple

import numpy as np

from coexist_solver import Problem, make_problem

from ..channels import Channels, error_radius, present_antennas
from ..common import Array, check
from ..scenario import Scenario


class ScaledCell(NamedTuple):
    """The solver's problem for a cell, with what turns its results back into physical units."""

    problem: Problem
    users: Array  #: (links,) each link's place among the K + J users
    noise_w: Array  #: (links,) the noise powers that were divided out
    interference_unit_w: float  #: watts per unit of the problem's interference
    bandwidth_hz: float

    def rates_bps(self, nats: Array) -> Array:
        """Rates in nats per symbol as bit/s. A negative bound says nothing, and becomes 0."""
        return np.maximum(nats, 0) * (self.bandwidth_hz / math.log(2))


def extent(channels: Channels, scenario: Scenario) -> tuple[int, int, int]:
    """The links, and the most antennas at a node and at a user, without building anything."""
    size = channels.sizes
    served = scenario.required_rates_bps(size["K"], size["J"]) > 0
    up, down = bool(served[: size["K"]].any()), bool(served[size["K"] :].any())
    at_user = max(size["M"] * up, size["N"] * down)
    return int(served.sum()), max(size["N0"] * up, size["M0"] * down, at_user), at_user


def scale_users(
    users: Array | bool, channels: Channels, scenario: Scenario, F: Array | None = None
) -> ScaledCell:
    """:func:`scale` for those of the K + J `users` that are True, whatever rates they ask for."""
    rates = np.ones(len(channels.uplink) + len(channels.downlink)) * users
    return _scale(channels, scenario, rates, F)


def scale(channels: Channels, scenario: Scenario, F: Array | None = None) -> ScaledCell:
    """Scale and stack the channels. At least one user must ask for a positive rate.

    The radar is heard only through a precoder F: see :func:`.radar_side.radar_precoder_of`.
    """
    rates = scenario.required_rates_bps(len(channels.uplink), len(channels.downlink))
    return _scale(channels, scenario, rates, F)


def _scale(channels: Channels, scenario: Scenario, rates: Array, F: Array | None) -> ScaledCell:
    K, _, M0, N0, _, _, R = channels.sizes.values()
    users = np.flatnonzero(rates > 0)
    senders, node = np.unique(np.minimum(users, K), return_inverse=True)
    up, from_user = users < K, senders < K
    sending, receiving = (present_antennas(vars(channels), side).sum(axis=1) for side in "KJ")
    rx, tx = np.append(np.full(K, N0), receiving)[users], np.append(sending, M0)[senders]
    M, N = tx[from_user].max(initial=0), rx[~up].max(initial=0)

    shape = len(users), len(senders), int(rx.max()), int(tx.max())
    size_text = f"{len(users)} users with {max(shape[2:])} antennas, and {R:,} at the radar,"
    with_radar = R * (len(senders) * shape[3] + len(users) * shape[2])
    check.fits(size_text, check.COPIES * (math.prod(shape) + with_radar))

    H, G = np.zeros(shape, complex), np.zeros((len(senders), R, shape[3]), complex)
    W = np.zeros((len(users), shape[2], R), complex)
    k, j = users[up], users[~up] - K  # The uplink users are also the first nodes.
    if len(k):
        H[up, : len(k), :N0, :M] = channels.uplink[k, :, :M]
        G[: len(k), :, :M] = channels.uplink_to_radar[k, :, :M]
        W[up, :N0] = channels.radar_to_bs
    if len(j):
        H[~up, -1, :N, :M0] = channels.downlink[j, :N]
        G[-1, :, :M0] = channels.bs_to_radar
        W[~up, :N] = channels.radar_to_downlink[j, :N]
    if len(k) and len(j):
        H[up, -1, :N0, :M0] = channels.self_interference
        cross = channels.cross[np.ix_(j, k)][..., :N, :M]
        H[~up, :-1, :N, :M] = cross * np.sqrt(scenario.cci_factor)
    noise = np.where(up, scenario.bs_noise_w, scenario.user_noise_w)
    H = H / np.sqrt(noise)[:, None, None, None]
    W *= np.sqrt(scenario.radar_power_w / noise)[:, None, None]
    size = float(np.abs(G).max()) or 1.0
    G = G / size

    # The zeros of the padding lower a matrix's RMS entry, and this factor restores it.
    rx_pad, tx_pad = np.sqrt(rx.max() / rx), np.sqrt(tx.max() / tx)
    cancelled = np.outer(up, ~from_user)
    residual = error_radius(H[:, -1], scenario.cancellation_error) * rx_pad * tx_pad[-1]
    problem = make_problem(
        channels=H,
        node=node,
        targets=np.maximum(rates[users] / scenario.bandwidth_hz * np.log(2), math.ulp(0)),
        power_limits=np.where(from_user, scenario.uplink_power_w, scenario.bs_power_w),
        to_radar=G,
        radii=error_radius(H, scenario.csi_error) * np.outer(rx_pad, tx_pad),
        to_radar_radii=error_radius(G, scenario.radar_csi_error) * tx_pad,
        beta=~cancelled,
        residual_radii=residual * cancelled[:, -1],
        from_radar=W,
        from_radar_radii=error_radius(W, scenario.radar_to_cell_error) * rx_pad,
        radar_precoder=F,
        rx_antennas=rx,
        tx_antennas=tx,
        streams=scenario.streams,
        psi=scenario.tx_distortion,
        upsilon=scenario.rx_distortion,
    )
    return ScaledCell(problem, users, noise, size**2, scenario.bandwidth_hz)
