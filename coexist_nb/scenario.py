"""Every parameter of a study, in one frozen record whose defaults are the paper's."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from .common import Array

SPEED_OF_LIGHT_M_S = 299_792_458.0
MOST_RADAR_ANTENNAS = 1024
_KNOT_M_S = 1852 / 3600


@dataclass(frozen=True)
class _Range:
    """The values that one field may take."""

    low: float
    high: float
    whole: bool = False
    optional: bool = False
    per_user: bool = False

    def check(self, name: str, value: Any) -> Any:
        """Return `value` as plain Python numbers, or say what is wrong with it."""
        if value is None and self.optional:
            return None
        if isinstance(value, np.ndarray):
            value = value.tolist()
        if self.per_user and isinstance(value, list | tuple):
            return tuple(self._number(f"{name}[{i}]", item) for i, item in enumerate(value))
        return self._number(name, value)

    def _number(self, name: str, value: Any) -> float:
        if isinstance(value, Real) and not isinstance(value, bool):
            number: Any = value
            if self.low <= number <= self.high and not (self.whole and number % 1):
                with suppress(OverflowError):  # An int may be too large for a float.
                    return int(number) if self.whole else float(number)
        kind = "a whole number" if self.whole else "a number"
        hint = " For one rate per user, set uplink_rate_bps and downlink_rate_bps."
        raise ValueError(
            f"{name} must be {kind} from {self.low:g} to {self.high:g}, got {value!r}."
            + (hint if name == "rate_bps" and isinstance(value, list | tuple) else "")
        )


def checked_sign(name: str, value: Any) -> int:
    """`value` as the int -1 or +1."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, bool) or not isinstance(value, Real) or value not in (-1, 1):
        raise ValueError(f"{name} must be -1 or +1, got {value!r}.")
    return 1 if value == 1 else -1


def _field(default: Any, low: float, high: float, **kind: bool) -> Any:
    allowed = _Range(low, high, optional=default is None, **kind)
    return dataclasses.field(default=default, metadata={"check": allowed.check})


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """The cell, the radar and the service that users are promised.

    Defaults follow the simulation set-up of Biswas et al. (2018). Those marked *ours* are values
    that the paper does not give. Use :meth:`replace` to change some fields of a scenario.

    Attributes:
        rate_bps: Least rate of every user.
        uplink_rate_bps: Overrides `rate_bps` on the uplink: one number, or one per user.
        downlink_rate_bps: The same for the downlink.
        bandwidth_hz: Shared bandwidth.
        csi_error: δ. A cellular channel's error radius over the RMS entry of its estimate.
        radar_csi_error: θ. The same for the channels from the cell to the radar.
        radar_to_cell_error: ζ. The same for the channels from the radar to each receiver of the
            cell. The paper takes them as known.
        cancellation_error: ε. Error radius of the channel with which the base station cancels its
            own signal, over the RMS entry of `self_interference`. The paper takes it as known.
        tx_distortion_db: ψ. Transmit distortion over signal power. ``-inf`` turns it off.
        rx_distortion_db: υ. Receive distortion over signal power. ``-inf`` turns it off.
        cci_factor: Fraction of the power of the `cross` channels that scheduling leaves.
        streams: Most streams per user. By default, the smaller antenna count of each link.
        uplink_power_dbw: Power limit of each uplink user.
        bs_power_dbw: Power limit of the base station.
        noise_density_dbm_hz: Thermal noise density.
        bs_noise_figure_db: Noise figure of the base station.
        user_noise_figure_db: Noise figure of a downlink user.
        radar_noise_figure_db: Noise figure of the radar (*ours*: a low-noise front end).
        uplink_users: K, when channels are drawn.
        downlink_users: J, when channels are drawn.
        bs_antennas: M0 = N0, when channels are drawn.
        user_antennas: M = N, when channels are drawn.
        radar_antennas: R, when channels are drawn.
        cell_radius_m: From the base station to a corner of the hexagon.
        radar_distance_m: From that corner to the radar.
        carrier_hz: Carrier frequency.
        reference_distance_m: D0 of the close-in model. Shorter paths count as this long.
        los_exponent: Path-loss exponent with line of sight.
        nlos_exponent: Path-loss exponent without it.
        los_shadowing_db: Standard deviation of the shadowing with line of sight.
        nlos_shadowing_db: The same without it.
        los_range_m: Paths up to this length have line of sight (*ours*: 3GPP street canyon).
        los_decay_m: Decay length of that probability on longer paths (*ours*: the same model).
        los_rician_factor: The power of a direct ray over that of the Rayleigh fading, on a path
            with line of sight. The paper has no ray, and ``math.inf`` leaves the ray alone. Every
            array lies along the y axis, and those of the cell have a spacing of half a wavelength.
        rician_factor: K_R of the self-interference channel.
        self_interference_gain_db: Mean power gain of that channel.
        radar_power_dbw: P_R, per radar antenna before projection (*ours*: about 30 W).
        radar_samples: L (*ours*: the pulse ends before the echo from 300 m returns).
        element_spacing_wavelengths: Spacing of the radar's linear array (*ours*).
        steering_sign: -1 or +1. Towards φ, the radar's antenna i has the phase
            sign · 2π · i · spacing · sin φ. It must be the sign that the channels were made with,
            or every angle is mirrored. It is +1 if a path of length D has the phase -2πD/λ and
            positive angles lie towards the last antenna.
        false_alarm: P_FA.
        target_distance_m: From the radar to the target.
        target_speed_knots: Radial speed. It picks the Doppler bin and does not change P_D.
        target_angle_deg: φ, from broadside (*ours*).
        target_rcs_m2: Radar cross-section (*ours*: a small aircraft).
        target_gain_db: Sets the echo's power gain directly, in place of the radar equation.
    """

    rate_bps: float = _field(5e5, 0, 1e15)
    uplink_rate_bps: float | Sequence[float] | None = _field(None, 0, 1e15, per_user=True)
    downlink_rate_bps: float | Sequence[float] | None = _field(None, 0, 1e15, per_user=True)
    bandwidth_hz: float = _field(100e6, 1e-3, 1e13)
    csi_error: float = _field(0.1, 0, 100)
    radar_csi_error: float = _field(0.1, 0, 100)
    radar_to_cell_error: float = _field(0.0, 0, 100)
    cancellation_error: float = _field(0.0, 0, 100)
    tx_distortion_db: float = _field(-70.0, -math.inf, 0)
    rx_distortion_db: float = _field(-70.0, -math.inf, 0)
    cci_factor: float = _field(0.5, 0, 1)
    streams: int | None = _field(None, 1, 1024, whole=True)

    uplink_power_dbw: float = _field(5.0, -200, 200)
    bs_power_dbw: float = _field(10.0, -200, 200)
    noise_density_dbm_hz: float = _field(-174.0, -300, 200)
    bs_noise_figure_db: float = _field(13.0, 0, 200)
    user_noise_figure_db: float = _field(9.0, 0, 200)
    radar_noise_figure_db: float = _field(5.0, 0, 200)

    uplink_users: int = _field(2, 0, 256, whole=True)
    downlink_users: int = _field(2, 0, 256, whole=True)
    bs_antennas: int = _field(2, 1, 256, whole=True)
    user_antennas: int = _field(2, 1, 32, whole=True)
    radar_antennas: int = _field(8, 1, MOST_RADAR_ANTENNAS, whole=True)

    cell_radius_m: float = _field(40.0, 0.1, 1e6)
    radar_distance_m: float = _field(400.0, 0, 1e7)
    carrier_hz: float = _field(3.6e9, 1e6, 1e13)
    reference_distance_m: float = _field(1.0, 1e-3, 1e4)
    los_exponent: float = _field(2.0, 0, 10)
    nlos_exponent: float = _field(3.1, 0, 10)
    los_shadowing_db: float = _field(2.9, 0, 30)
    nlos_shadowing_db: float = _field(8.1, 0, 30)
    los_range_m: float = _field(18.0, 0, 1e8)
    los_decay_m: float = _field(36.0, 1e-3, 1e8)
    los_rician_factor: float = _field(0.0, 0, math.inf)
    rician_factor: float = _field(1.0, 0, 1e12)
    self_interference_gain_db: float = _field(0.0, -math.inf, 100)

    radar_power_dbw: float = _field(15.0, -200, 200)
    radar_samples: int = _field(128, 1, 1e9, whole=True)
    element_spacing_wavelengths: float = _field(0.5, 1e-3, 100)
    steering_sign: int = dataclasses.field(default=-1, metadata={"check": checked_sign})
    false_alarm: float = _field(1e-5, 1e-300, 1)
    target_distance_m: float = _field(300.0, 1e-3, 1e8)
    target_speed_knots: float = _field(782.0, -1e5, 1e5)
    target_angle_deg: float = _field(20.0, -90, 90)
    target_rcs_m2: float = _field(1.0, 0, 1e8)
    target_gain_db: float | None = _field(None, -400, 200)

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = field.metadata["check"](field.name, getattr(self, field.name))
            object.__setattr__(self, field.name, value)

    def replace(self, **changes: Any) -> Scenario:
        """A copy with some fields changed."""
        return dataclasses.replace(self, **changes)

    @classmethod
    def close_radar(cls, **changes: Any) -> Scenario:
        """A cell whose design matters to the radar: 100 Mbit/s, with the radar 20 m away."""
        return cls(rate_bps=100e6, radar_distance_m=20).replace(**changes)

    @classmethod
    def normalised(cls, snr_db: float = 20.0, **changes: Any) -> Scenario:
        """A scenario for unit-variance channels that have no path loss.

        Every receiver has 1 W of noise and the band is 1 Hz wide, so powers read as SNRs and
        `rate_bps` (1 unless changed) reads as bit/s/Hz. Each transmitter may use `snr_db` above
        the noise. The radar sends 1 W per antenna, and its echo returns 20 dB weaker.
        """
        return cls(
            rate_bps=1,
            bandwidth_hz=1,
            noise_density_dbm_hz=30,
            bs_noise_figure_db=0,
            user_noise_figure_db=0,
            radar_noise_figure_db=0,
            uplink_power_dbw=_Range(-200, 200).check("snr_db", snr_db),
            bs_power_dbw=snr_db,
            radar_power_dbw=0,
            target_gain_db=-20,
        ).replace(**changes)

    def required_rates_bps(self, uplink_users: int, downlink_users: int) -> Array:
        """The least rate of each user, uplink users first."""
        rates = []
        for side, users in (("uplink", uplink_users), ("downlink", downlink_users)):
            rate = getattr(self, f"{side}_rate_bps")
            if isinstance(rate, tuple) and len(rate) != users:
                raise ValueError(
                    f"{side}_rate_bps has {len(rate)} rates, {rate}, but the channels have "
                    f"{users} {side} users. Give one rate per user, or a single number."
                )
            rates.append(np.broadcast_to(self.rate_bps if rate is None else rate, users))
        return np.concatenate(rates)

    def _noise_w(self, figure_db: float) -> float:
        return 10 ** ((self.noise_density_dbm_hz - 30 + figure_db) / 10) * self.bandwidth_hz

    @property
    def bs_noise_w(self) -> float:
        """Noise power at each receive antenna of the base station."""
        return self._noise_w(self.bs_noise_figure_db)

    @property
    def user_noise_w(self) -> float:
        """Noise power at each antenna of a downlink user."""
        return self._noise_w(self.user_noise_figure_db)

    @property
    def radar_noise_w(self) -> float:
        """Noise power at each antenna of the radar."""
        return self._noise_w(self.radar_noise_figure_db)

    @property
    def tx_distortion(self) -> float:
        """ψ as a power ratio."""
        return 10 ** (self.tx_distortion_db / 10)

    @property
    def rx_distortion(self) -> float:
        """υ as a power ratio."""
        return 10 ** (self.rx_distortion_db / 10)

    @property
    def uplink_power_w(self) -> float:
        """Power limit of each uplink user."""
        return 10 ** (self.uplink_power_dbw / 10)

    @property
    def bs_power_w(self) -> float:
        """Power limit of the base station."""
        return 10 ** (self.bs_power_dbw / 10)

    @property
    def radar_power_w(self) -> float:
        """P_R, per radar antenna before projection."""
        return 10 ** (self.radar_power_dbw / 10)

    @property
    def wavelength_m(self) -> float:
        """Wavelength of the carrier."""
        return SPEED_OF_LIGHT_M_S / self.carrier_hz

    @property
    def target_gain(self) -> float:
        """Power gain of the path to the target and back, for isotropic antennas."""
        if self.target_gain_db is not None:
            return 10 ** (self.target_gain_db / 10)
        spreading = (4 * math.pi) ** 3 * self.target_distance_m**4
        return self.wavelength_m**2 * self.target_rcs_m2 / spreading

    @property
    def doppler_hz(self) -> float:
        """Doppler shift of the echo."""
        return 2 * self.target_speed_knots * _KNOT_M_S / self.wavelength_m
