"""The robust design problem (P2), in the scaled form that every method works on."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..channels import Channels, error_radius, present_antennas
from ..common import Array, Index, check
from ..radar import null_space_projector
from ..radar.precision import rounded_rows
from ..radar.projection import MOST_ROUNDING
from ..scenario import Scenario
from .products import Spectrum

#: A leak of this share of the noise takes at most this share of a rate, a tenth of its tolerance.
_NEGLIGIBLE_LEAK = 1e-5


def check_inputs(channels: object, scenario: object) -> None:
    """Refuse arguments of the wrong kind, such as the two in the wrong order."""
    for name, value, kind in (("channels", channels, Channels), ("scenario", scenario, Scenario)):
        if not isinstance(value, kind):
            raise ValueError(f"{name} must be a {kind.__name__}, got a {type(value).__name__}.")


def radar_precoder_of(channels: Channels, scenario: Scenario, given: Array | None) -> Array | None:
    """The F through which the cell hears the radar, or None if it does not.

    Unless one is `given`, the radar projects. It then leaks only if its channels are uncertain, or
    if they are in single precision and so loud that their rounding is heard.
    """
    if given is not None:
        return check.radar_precoder("radar_precoder", given, channels.sizes["R"])
    W = channels.radar_to_cell
    if scenario.radar_to_cell_error:
        return null_space_projector(W)
    quietest_w = min(scenario.bs_noise_w, scenario.user_noise_w)
    negligible = math.sqrt(_NEGLIGIBLE_LEAK * quietest_w / scenario.radar_power_w)
    if MOST_ROUNDING * np.linalg.norm(W) <= negligible or not rounded_rows(W).any():
        return None
    try:
        P = null_space_projector(W)
    except ValueError:
        return None
    return P if np.linalg.norm(W @ P) > negligible else None


class Transceivers(NamedTuple):
    """The unknowns of a :class:`Problem`, padded with zeros (and B with ones on its diagonal)."""

    V: Array  #: (S, M, d) precoders, in √W
    C: Array  #: (S, N, d) weighted receivers U·B, for unit noise
    B: Array  #: (S, d, d) weights of Lemma 3


class Run(NamedTuple):
    """What a method hands to the certificate."""

    transceivers: Transceivers
    history: list[float]  #: worst-case interference after each round, in the problem's unit
    stop_reason: str
    discarded_steps: int | None = None  #: as in :class:`.Design`


@dataclass(frozen=True, eq=False)
class Problem:
    """Least worst-case interference, subject to a guaranteed rate on each link and to power limits.

    There are S links, one for each user who asks for a positive rate, uplink first. There are T
    transmitting nodes: those uplink users, then the base station if it has a link. Arrays are
    padded with zeros to the largest antenna counts N and M. Each receiver's channels are divided by
    its noise amplitude, so the noise is 1 everywhere.

    Two more balls can add to a link's error: that of the radar's channel to its receiver, and on
    the uplink a ball around zero, for what is left of the base station's signal once cancelled.
    """

    users: Array  #: (S,) each link's place among the K + J users
    node: Array  #: (S,) the node that sends on each link
    targets: Array  #: (S,) least rates, in nats per symbol
    channels: Array  #: (S, T, N, M) estimates, from each node to each link's receiver
    radii: Array  #: (S, T) radii of their error balls
    kappa: Array  #: (S, T) 0 where the signal itself is cancelled (self-interference), else 1
    residual_radii: Array  #: (S,) of what cancellation leaves of the last node's signal, or 0
    from_radar: Array  #: (S, N, R) estimates from the radar to each receiver, times √P_R
    from_radar_radii: Array  #: (S,)
    radar_precoder: Array | None  #: F (R, R), or None if the radar is not heard
    noise_w: Array  #: (S,) the noise powers that were divided out
    radar: Array  #: (T, R, M) estimates from each node to the radar, scaled to be near 1
    radar_radii: Array  #: (T,)
    interference_unit_w: float  #: watts per unit of interference through `radar`
    power_limits: Array  #: (T,) in W
    rx_antennas: Array  #: (S,) sizes without any padding, that of `Channels` included
    tx_antennas: Array  #: (T,)
    streams: Array  #: (S,)
    psi: float
    upsilon: float

    @staticmethod
    def extent(channels: Channels, scenario: Scenario) -> tuple[int, int, int]:
        """S, and the most antennas at a node and at a user, without building anything."""
        size = channels.sizes
        served = scenario.required_rates_bps(size["K"], size["J"]) > 0
        up, down = bool(served[: size["K"]].any()), bool(served[size["K"] :].any())
        at_user = max(size["M"] * up, size["N"] * down)
        return int(served.sum()), max(size["N0"] * up, size["M0"] * down, at_user), at_user

    @classmethod
    def build(
        cls, channels: Channels, scenario: Scenario, radar_precoder: Array | None = None
    ) -> Problem:
        """Scale and stack the channels. At least one user must ask for a positive rate.

        The radar is heard only through a `radar_precoder`: see :func:`radar_precoder_of`.
        """
        K, J, M0, N0, _, _, R = channels.sizes.values()
        rates = scenario.required_rates_bps(K, J)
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

        streams = np.minimum(rx, tx[node])
        # The zeros of the padding lower a matrix's RMS entry, and this factor restores it.
        rx_pad, tx_pad = np.sqrt(rx.max() / rx), np.sqrt(tx.max() / tx)
        cancelled = np.outer(up, ~from_user)
        residual = error_radius(H[:, -1], scenario.cancellation_error) * rx_pad * tx_pad[-1]
        return cls(
            users=users,
            node=node,
            targets=rates[users] / scenario.bandwidth_hz * np.log(2),
            channels=H,
            radii=error_radius(H, scenario.csi_error) * np.outer(rx_pad, tx_pad),
            kappa=1.0 - cancelled,
            residual_radii=residual * cancelled[:, -1],
            from_radar=W,
            from_radar_radii=error_radius(W, scenario.radar_to_cell_error) * rx_pad,
            radar_precoder=radar_precoder,
            noise_w=noise,
            radar=G,
            radar_radii=error_radius(G, scenario.radar_csi_error) * tx_pad,
            interference_unit_w=size**2,
            power_limits=np.where(from_user, scenario.uplink_power_w, scenario.bs_power_w),
            rx_antennas=rx,
            tx_antennas=tx,
            streams=np.minimum(streams, scenario.streams or streams),
            psi=scenario.tx_distortion,
            upsilon=scenario.rx_distortion,
        )

    def with_links(self, links: Index) -> Problem:
        """The problem of only these links. The nodes and the padding stay as they are."""
        names = (
            "users node targets channels radii kappa residual_radii from_radar from_radar_radii "
            "noise_w rx_antennas streams"
        )
        return replace(self, **{name: getattr(self, name)[links] for name in names.split()})

    @cached_property
    def own(self) -> tuple[Array, Array]:
        """Index of each link's own channel in any (S, T, ...) array."""
        return np.arange(len(self.node)), self.node

    @cached_property
    def sends(self) -> Array:
        """(T, S): 1 where the node sends on the link, else 0."""
        return (np.arange(len(self.power_limits))[:, None] == self.node).astype(float)

    @cached_property
    def radar_qr(self) -> tuple[Array, Array]:
        """QR factors of `radar`. The second, (T, min(R, M), M), has the same worst case."""
        basis, small = np.linalg.qr(self.radar)
        return basis, small

    @cached_property
    def radar_signal(self) -> Spectrum | None:
        """FFᴴ, or None if the radar is not heard."""
        return None if self.radar_precoder is None else Spectrum.of_gram(self.radar_precoder)

    def covariances(self, V: Array) -> Array:
        """Q (T, M, M) of each node: the sum of VVᴴ over its links."""
        return np.tensordot(self.sends, V @ V.conj().mT, axes=1)
