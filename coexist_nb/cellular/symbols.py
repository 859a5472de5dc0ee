"""The cell simulated symbol by symbol, with none of the covariance formulas."""

from typing import NamedTuple

import numpy as np

from ..common import Array, check
from ..common.gaussian import complex_normal
from .cell import Cell, Sides
from .errors import ChannelSamples


class Transmission(NamedTuple):
    """Signals over time, which is the last axis. Received ones are in √W."""

    symbols: Sides  #: s, of shapes (K, d, samples) and (J, d, samples), with unit power
    received: Sides  #: y, of shapes (K, N0, samples) and (J, N, samples); uplink users share one y
    at_radar: Array  #: (R, samples), the cell's interference and the radar's own noise


def simulate_symbols(cell: Cell, samples: int, *, seed: int = 0) -> Transmission:
    """Send Gaussian symbols through the precoders, the imperfect hardware and the channels.

    Each antenna adds Gaussian distortion, ψ or υ times the mean power that passes through it during
    the run. The base station then subtracts (H0 - Δ)·x0, where Δ is the cell's `residual`. The
    products that Lemma 1 drops are all present, so the simulation also shows where that
    approximation ends.

    Args:
        cell: The cell, on one set of channels.
        samples: Number of symbol times.
        seed: The same seed gives the same symbols and noise.
    """
    channels, scenario = cell.channels, cell.scenario
    if isinstance(channels, ChannelSamples):
        raise ValueError(  # noqa: TRY004
            f"cell must have one set of channels, such as samples[0], got {channels}."
        )
    K, J, M0, N0, M, N, R = channels.sizes.values()
    samples = check.count("samples", samples, K * (M + N0) + J * (K * N + N + M0) + M0 + N0 + R)
    rng = check.generator(seed)

    def gaussian(*shape: int) -> Array:
        return complex_normal(rng, *shape, samples)

    def noisy(signal: Array, power_w: float | Array) -> Array:
        return signal + np.sqrt(power_w) * gaussian(*signal.shape[:-1])

    def distorted(signal: Array, ratio: float) -> Array:
        return noisy(signal, ratio * np.mean(np.abs(signal) ** 2, axis=-1, keepdims=True))

    V_up, V_down = cell.precoders
    symbols = Sides(gaussian(K, V_up.shape[2]), gaussian(J, V_down.shape[2]))
    x0 = (V_down @ symbols.downlink).sum(axis=0)
    users = distorted(V_up @ symbols.uplink, scenario.tx_distortion)
    bs = distorted(x0, scenario.tx_distortion)
    radar = np.sqrt(scenario.radar_power_w) * gaussian(R)
    radar = 0 * radar if cell.projector is None else cell.projector @ radar

    at_bs = (channels.uplink @ users).sum(axis=0) + channels.self_interference @ bs
    at_bs = noisy(at_bs + channels.radar_to_bs @ radar, scenario.bs_noise_w)
    at_bs = (
        distorted(at_bs, scenario.rx_distortion) - (channels.self_interference - cell.residual) @ x0
    )

    cci = np.sqrt(scenario.cci_factor) * (channels.cross @ users).sum(axis=1)
    at_users = channels.downlink @ bs + cci + channels.radar_to_downlink @ radar
    at_users = distorted(noisy(at_users, scenario.user_noise_w), scenario.rx_distortion)

    at_radar = (channels.uplink_to_radar @ users).sum(axis=0) + channels.bs_to_radar @ bs
    received = Sides(np.broadcast_to(at_bs, (K, N0, samples)), at_users)
    return Transmission(symbols, received, noisy(at_radar, scenario.radar_noise_w))
