"""What each receiver of the full-duplex cell hears (Lemma 1), and the rates that follow."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ..channels import Channels, present_antennas
from ..common import Array, check
from ..common.gaussian import square_roots
from ..scenario import Scenario
from .errors import ChannelSamples

#: With a receiver's columns scaled to one size, smaller singular values count as zero.
_RANK_TOLERANCE = 1e-12


class Sides(NamedTuple):
    """One array for the K uplink users and one for the J downlink users, whose sizes may differ."""

    uplink: Array  #: (K, ...)
    downlink: Array  #: (J, ...)


class Cell:
    """The cell at work, with given precoders on given channels, in watts and bit/s.

    User i is received as y = H V s + z, where z has the covariance Σ of Lemma 1. A node that sends
    the covariance Q adds distortion ψ·diag Q, and a receiver that hears Φ adds υ·diag Φ. As in the
    lemma, υ times the noise or the transmit distortion is dropped. The base station cancels its own
    signal H0·x0 but for a residual Δ·x0, and none of the distortion that this signal causes.

    A user with fewer antennas than the others is padded with zeros. Precoders and receivers have no
    effect on those antennas, and Σ holds only noise there, which keeps it invertible.

    Args:
        channels: The true channels. With :class:`ChannelSamples`, every result gains a leading axis
            of samples.
        scenario: Gives noise, distortion, `cci_factor`, bandwidth and the radar's power.
        uplink_precoders: (K, M, d), in √W.
        downlink_precoders: (J, M0, d), in √W. Its d may differ from the uplink's.
        projector: The matrix P (R, R) through which the radar sends: a projector or any other
            precoder. The identity is a radar that does not project. By default the radar is not
            heard, whatever `radar_to_cell_error` is, as if it projected on the true channels.
        residual: Δ (N0, M0), the error of cancellation. By default it is that of the
            :class:`ChannelSamples`, or else zero.

    Attributes:
        precoders: The checked precoders, as :class:`Sides`.
    """

    def __init__(
        self,
        channels: Channels | ChannelSamples,
        scenario: Scenario,
        uplink_precoders: ArrayLike,
        downlink_precoders: ArrayLike,
        *,
        projector: ArrayLike | None = None,
        residual: ArrayLike | None = None,
    ) -> None:
        self.channels, self.scenario = channels, scenario
        K, J, M0, N0, M, _, R = channels.sizes.values()
        self.precoders = Sides(
            check.matrices("uplink_precoders", uplink_precoders, K, M, "d"),
            check.matrices("downlink_precoders", downlink_precoders, J, M0, "d"),
        )
        if projector is not None:
            projector = check.radar_precoder("projector", projector, R)
        self.projector = projector
        sampled = channels.residual if isinstance(channels, ChannelSamples) else None
        self.residual = np.zeros((N0, M0), complex) if sampled is None else sampled
        if residual is not None:
            self.residual = check.matrices("residual", residual, N0, M0)

    @classmethod
    def from_design(
        cls, design: Any, channels: Channels | ChannelSamples, scenario: Scenario, **options: Any
    ) -> Self:
        """The cell that uses a :class:`.Design`'s precoders, and hears its `radar_precoder`.

        The `options` are `projector`, which replaces that precoder, and `residual`.
        """
        if not hasattr(design, "radar_precoder"):
            raise ValueError(f"design must be a Design, got a {type(design).__name__}.")
        leaks = isinstance(channels, ChannelSamples) and scenario.radar_to_cell_error
        if leaks and design.radar_precoder is None and "projector" not in options:
            raise ValueError(
                "This design does not hear the radar, but with radar_to_cell_error above 0 the "
                "radar leaks. Give projector=null_space_projector(estimates.radar_to_cell), or "
                "projector=None to leave the radar out."
            )
        options = {"projector": design.radar_precoder} | options
        return cls(
            channels, scenario, design.uplink_precoders, design.downlink_precoders, **options
        )

    def covariances_by_cause(self) -> dict[str, Sides]:
        """The terms of Σ, in W, each of shapes (K, N0, N0) and (J, N, N).

        Returns:
            The covariance that each of these causes adds.

            - ``noise``
            - ``other_users``: signals for other users in the same direction.
            - ``cci``: uplink signals at a downlink user.
            - ``self_interference``: both kinds of distortion that the base station's own signal
              leaves at its receiver, and the residual of that signal.
            - ``tx_distortion``, ``rx_distortion``: all other distortion. The second includes υ
              times the radar's signal, which Lemma 1 leaves out because projection removes it.
            - ``radar``: P_R·W P Pᴴ Wᴴ.
        """
        up, down = self._uplink_causes(), self._downlink_causes()
        shapes = [(*HV.shape[:-1], HV.shape[-2]) for HV in self._signals]
        causes = [
            "noise",
            "other_users",
            "cci",
            "self_interference",
            "tx_distortion",
            "rx_distortion",
            "radar",
        ]
        return {
            cause: Sides(
                np.zeros(shapes[0], complex) + up.get(cause, 0),
                np.zeros(shapes[1], complex) + down.get(cause, 0),
            )
            for cause in causes
        }

    def covariances(self) -> Sides:
        """Σ of Lemma 1 for each user, in W, of shapes (K, N0, N0) and (J, N, N)."""
        terms = zip(*self.covariances_by_cause().values(), strict=True)
        return Sides(*(np.sum(side, axis=0) for side in terms))

    def received_powers_w(self) -> dict[str, Array]:
        """The link budget: mean power per receive antenna, (K + J,) with the uplink first.

        The keys are ``signal`` and those of :meth:`covariances_by_cause`.
        """
        terms = {"signal": Sides(*map(_gram, self._signals))} | self.covariances_by_cause()
        return {
            name: np.concatenate(list(map(_mean_power, sides, self._listening)), axis=-1)
            for name, sides in terms.items()
        }

    def mmse_receivers(self) -> Sides:
        """U = (H V Vᴴ Hᴴ + Σ)⁻¹ H V, of shapes (K, N0, d) and (J, N, d). The estimate is Uᴴy."""
        receivers = []
        for HV, (_, whitener) in zip(self._signals, self._roots, strict=True):
            left, gains, right = np.linalg.svd(whitener @ HV, full_matrices=False)
            receivers.append(whitener @ (left * (gains / (1 + gains**2))[..., None, :]) @ right)
        return Sides(*receivers)

    def mse_matrices(self, receivers: Sequence[ArrayLike] | None = None) -> Sides:
        """E = (UᴴHV - I)(UᴴHV - I)ᴴ + UᴴΣU, of shapes (K, d, d) and (J, d, d).

        Args:
            receivers: The pair of uplink and downlink receivers U. By default, the MMSE ones.
        """
        filters = self.mmse_receivers() if receivers is None else self._checked(receivers)
        return Sides(
            *(
                _gram(U.conj().mT @ HV - np.eye(HV.shape[-1])) + _gram(U.conj().mT @ root)
                for U, HV, (root, _) in zip(filters, self._signals, self._roots, strict=True)
            )
        )

    def rates_bps(self, receivers: Sequence[ArrayLike] | None = None) -> Array:
        """Each user's rate, (K + J,) with the uplink first.

        It is the bandwidth times log₂ det(I + UᴴHVVᴴHᴴU (UᴴΣU)⁻¹). Only the range of U matters, so
        zero or dependent columns, as on a stream that is switched off, are allowed.

        Args:
            receivers: The pair of uplink and downlink receivers U. By default, the MMSE ones for
                the true channels, which lose nothing: log₂ det(I + VᴴHᴴΣ⁻¹HV).
        """
        filters = (None, None) if receivers is None else self._checked(receivers)
        nats = []
        for U, HV, (root, whitener) in zip(filters, self._signals, self._roots, strict=True):
            signal = whitener @ HV
            if U is not None:
                signal = _range_basis(root @ U).conj().mT @ signal
            nats.append(np.log1p(np.linalg.svdvals(signal) ** 2).sum(axis=-1))
        return np.concatenate(nats, axis=-1) * self.scenario.bandwidth_hz / np.log(2)

    def radar_covariance(self) -> Array:
        """χ̃ (R, R), in W: the sum of G (Q + ψ·diag Q) Gᴴ over the nodes. It holds no noise."""
        (V_up, V_down), (c_up, c_bs) = self.precoders, self._distortion
        G_up, G_bs = self.channels.uplink_to_radar, self.channels.bs_to_radar
        *samples, R, _ = G_bs.shape
        check.fits(f"Covariances of shape {(*samples, R, R)}", math.prod(samples) * R**2)
        users = np.moveaxis(G_up @ np.concatenate([V_up, c_up], axis=-1), -3, 0)
        return _gram(np.concatenate([*users, G_bs @ np.concatenate([*V_down, c_bs], axis=-1)], -1))

    def radar_interference_w(self) -> Array:
        """tr χ̃: the interference at the radar, summed over its antennas."""
        return np.linalg.trace(self.radar_covariance()).real

    @cached_property
    def _listening(self) -> Sides:
        """(K, N0, 1) and (J, N, 1): True for each receive antenna that exists."""
        one = self.channels[0] if isinstance(self.channels, ChannelSamples) else self.channels
        at_bs = np.ones(one.uplink.shape[:2], bool)
        return Sides(at_bs[..., None], present_antennas(vars(one), "J")[..., None])

    @cached_property
    def _signals(self) -> Sides:
        """HV of each user."""
        V_up, V_down = self.precoders
        return Sides(self.channels.uplink @ V_up, self.channels.downlink @ V_down)

    @cached_property
    def _distortion(self) -> tuple[Array, Array]:
        """(ψ·diag Q)^(1/2) of each uplink user (K, M, M) and of the base station (M0, M0)."""
        up, down = (self.scenario.tx_distortion * np.abs(V) ** 2 for V in self.precoders)
        return _diagonal(np.sqrt(up.sum(axis=2))), _diagonal(np.sqrt(down.sum(axis=(0, 2))))

    @cached_property
    def _roots(self) -> list[tuple[Array, Array]]:
        """Σ^(1/2) and Σ^(-1/2) on each side."""
        noise = self.scenario.bs_noise_w, self.scenario.user_noise_w
        return list(map(square_roots, self.covariances(), noise))

    def _uplink_causes(self) -> dict[str, Array]:
        H, H0 = self.channels.uplink, self.channels.self_interference[..., None, :, :]
        c_up, c_bs = self._distortion
        heard = _gram(self._signals.uplink)
        echo = _gram(H0 @ self.precoders.downlink).sum(axis=-3, keepdims=True)
        left = _gram(self.residual[..., None, :, :] @ self.precoders.downlink)
        left = left.sum(axis=-3, keepdims=True)
        radar = self._radar(self.channels.radar_to_bs[..., None, :, :])
        return {
            "noise": self.scenario.bs_noise_w * np.eye(H.shape[-2]),
            "other_users": _sum_of_others(heard),
            "self_interference": _gram(H0 @ c_bs) + self._rx_distortion(echo) + left,
            "tx_distortion": _gram(H @ c_up).sum(axis=-3, keepdims=True),
            "rx_distortion": self._rx_distortion(heard.sum(axis=-3, keepdims=True) + radar),
            "radar": radar,
        }

    def _downlink_causes(self) -> dict[str, Array]:
        H, cross = self.channels.downlink, self.channels.cross * np.sqrt(self.scenario.cci_factor)
        c_up, c_bs = self._distortion
        others = H @ _sum_of_others(_gram(self.precoders.downlink)) @ H.conj().mT
        cci = _gram(cross @ self.precoders.uplink).sum(axis=-3)
        radar = self._radar(self.channels.radar_to_downlink)
        heard = _gram(self._signals.downlink) + others + cci + radar
        return {
            "noise": self.scenario.user_noise_w * np.eye(H.shape[-2]),
            "other_users": others,
            "cci": cci,
            "tx_distortion": _gram(H @ c_bs) + _gram(cross @ c_up).sum(axis=-3),
            "rx_distortion": self._rx_distortion(heard),
            "radar": radar,
        }

    def _rx_distortion(self, heard: Array) -> Array:
        return self.scenario.rx_distortion * heard * np.eye(heard.shape[-1])

    def _radar(self, W: Array) -> Array:
        if self.projector is None:
            return np.zeros((W.shape[-2],) * 2)
        return self.scenario.radar_power_w * _gram(W @ self.projector)

    def _checked(self, receivers: Sequence[ArrayLike]) -> Iterator[Array]:
        if not isinstance(receivers, tuple | list) or len(receivers) != 2:
            raise ValueError(
                "receivers must be the pair (uplink_receivers, downlink_receivers), got "
                f"{type(receivers).__name__}."
            )
        sides = zip(Sides._fields, receivers, self._signals, self._listening, strict=True)
        for side, U, HV, present in sides:
            per_sample = isinstance(U, np.ndarray) and U.ndim == 4
            shape = HV.shape[0 if per_sample else -3 :]
            yield check.matrices(f"{side}_receivers", U, *shape) * present


def _gram(X: Array) -> Array:
    return X @ X.conj().mT


def _mean_power(covariances: Array, present: Array) -> Array:
    return np.linalg.trace(covariances * present).real / present.sum(axis=(-2, -1))


def _diagonal(entries: Array) -> Array:
    return entries[..., None] * np.eye(entries.shape[-1])


def _sum_of_others(terms: Array) -> Array:
    """For each user, the sum of the other users' terms. Subtracting would lose the weak ones."""
    return np.einsum("ij,...jmn->...imn", 1 - np.eye(terms.shape[-3]), terms)


def _range_basis(X: Array) -> Array:
    """Orthonormal columns that span the range of each X, padded with zero columns."""
    size = np.abs(X).max(axis=-2, keepdims=True)
    left, values, _ = np.linalg.svd(X / np.where(size > 1e-300, size, np.inf), full_matrices=False)
    return left * (values > _RANK_TOLERANCE)[..., None, :]
