"""The record that every design method returns."""

import math
from dataclasses import dataclass

import numpy as np

from ..common import Array

#: The `method` of a design from :func:`.certify`.
GIVEN = "given"


@dataclass(frozen=True, kw_only=True, eq=False)
class Design:
    """Transceivers for the cell, with what the certificate proves about them.

    When no design meets the targets, this holds the attempt that came closest. That attempt leaves
    out any user whose channel is blocked. A user with fewer antennas than the others has zeros for
    the antennas and streams that it lacks.

    Attributes:
        feasible: True only if every rate holds for every channel in the error balls (to a relative
            1e-4) and no power limit is exceeded.
        status: ``"feasible"``, ``"no design found"`` or ``"proved infeasible"``. For precoders
            that were given to :func:`certify`, ``"not certified"`` takes the place of the second.
        message: The verdict in words, with any user who falls short and that user's rate.
        uplink_precoders: (K, M, d), in √W.
        downlink_precoders: (J, M0, d), in √W.
        uplink_receivers: (K, N0, d). The estimate of the symbols is Uᴴy.
        downlink_receivers: (J, N, d).
        uplink_weights: (K, d, d), the matrices B of Lemma 3 that prove the rates.
        downlink_weights: (J, d, d).
        uplink_rates_bps: (K,) guaranteed rates.
        downlink_rates_bps: (J,) guaranteed rates.
        interference_w: Worst-case interference at the radar, summed over its antennas.
        interference_floor_w: A lower bound for every feasible design, which often none reaches.
            Infinite if no feasible design can exist.
        detection_snr: With ``objective="detection"``, the linear output SNR that the radar is
            guaranteed at the chosen angles. Otherwise None.
        history_w: Worst-case interference after each round of the method. For ``"joint"`` all but
            the last are smoothed upper bounds, and a search over F keeps only the last.
        stop_reason: Why the method stopped.
        method: ``"joint"``, ``"sdp"``, ``"printed"``, or ``"given"`` from :func:`certify`.
        objective: ``"interference"``, ``"detection"``, ``"codesign"`` from :func:`codesign`, or
            ``"none"`` from :func:`certify`.
        seconds: Wall-clock time, certificate included.
        discarded_steps: For ``"sdp"`` and ``"printed"``, whose history never rises: how many
            steps the certificate refused on the way down, because they raised the interference
            or missed a rate. Otherwise None.
        radar_precoder: F (R, R), if the rates allow for a radar that sends √P_R·F s. None if the
            radar is not heard: it projects, and its channels to the cell are taken as known.
        mean_snr: From :func:`codesign`, the radar's linear output SNR on the estimated channels,
            averaged over `sector_deg`. Otherwise None.
        sector_deg: From :func:`codesign`, the lowest and highest angle that the radar watches.
            Otherwise None, as it is for a co-design from a file that does not hold it.
    """

    feasible: bool
    status: str
    message: str
    uplink_precoders: Array
    downlink_precoders: Array
    uplink_receivers: Array
    downlink_receivers: Array
    uplink_weights: Array
    downlink_weights: Array
    uplink_rates_bps: Array
    downlink_rates_bps: Array
    interference_w: float
    interference_floor_w: float
    detection_snr: float | None
    history_w: Array
    stop_reason: str
    method: str
    objective: str
    seconds: float
    discarded_steps: int | None = None
    radar_precoder: Array | None = None
    mean_snr: float | None = None
    sector_deg: Array | None = None

    def __repr__(self) -> str:
        return f"<Design by {self.method}: {self.message}>"

    @property
    def rates_bps(self) -> Array:
        """Guaranteed rates of all K + J users, uplink first."""
        return np.concatenate([self.uplink_rates_bps, self.downlink_rates_bps])

    @property
    def powers_w(self) -> Array:
        """Transmit power spent on each of the K + J users, uplink first."""
        precoders = self.uplink_precoders, self.downlink_precoders
        return np.concatenate([(np.abs(V) ** 2).sum(axis=(1, 2)) for V in precoders])

    @property
    def gap_db(self) -> float:
        """No feasible design causes more than this much less interference. NaN if not feasible.

        It says nothing of a co-design's mean SNR, which may call for a much louder cell.
        """
        if not self.feasible:
            return math.nan
        if self.interference_floor_w == 0:
            return math.inf if self.interference_w else 0.0
        return 10 * math.log10(self.interference_w / self.interference_floor_w)
