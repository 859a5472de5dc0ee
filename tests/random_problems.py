"""Seeded problems of every shape, with gains that span 120 dB."""

import numpy as np

import coexist_nb as cx
from coexist_nb.channels import AXES


def rayleigh_channels(rng, spread_db=0, **sizes):
    """Each matrix has its own gain, within `spread_db` around 1."""
    arrays = {}
    for name, axes in AXES.items():
        shape = tuple(sizes[axis] for axis in axes)
        gain = 10 ** (rng.uniform(-0.5, 0.5, shape[:-2] + (1, 1)) * spread_db / 20)
        arrays[name] = (
            gain * (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / 2**0.5
        )
    return cx.Channels(**arrays)


def radar_precoder(rng, antennas):
    """A matrix of norm 1 that is neither Hermitian nor a projector."""
    F = rng.standard_normal((antennas, antennas, 2)) @ [1, 1j]
    return F / np.linalg.norm(F, 2)


def wild_problem(seed):
    rng = np.random.default_rng(seed)
    sizes = {axis: int(rng.integers(1, 4)) for axis in ("M0", "N0", "M", "N")}
    sizes |= {"K": int(rng.integers(3)), "J": int(rng.integers(3)), "R": int(rng.integers(1, 12))}
    channels = rayleigh_channels(rng, rng.choice([0, 40, 120]), **sizes)
    if rng.random() < 0.2:
        name = rng.choice(list(AXES))
        channels = channels.replace(**{name: 0 * getattr(channels, name)})
    rate = 10 ** rng.uniform(-5, 0.7)
    scenario = cx.Scenario.normalised(
        rng.uniform(0, 90),
        rate_bps=rate,
        uplink_rate_bps=rate * rng.choice([0, 0.01, 1, 1, 1], sizes["K"]),
        csi_error=rng.choice([0, 1e-6, 0.02, 0.1, 0.5, 1.2]),
        radar_csi_error=rng.choice([0, 1e-6, 0.1, 3]),
        tx_distortion_db=rng.choice([-np.inf, -110, -70, -20]),
        rx_distortion_db=rng.choice([-np.inf, -110, -70, -20]),
        cci_factor=rng.choice([0, 0.5, 1]),
        streams=rng.choice([None, None, 1]),
    )
    return channels, scenario


def cell_of(design, channels, scenario):
    return cx.cellular.Cell.from_design(design, channels, scenario)


def receivers_of(design):
    return design.uplink_receivers, design.downlink_receivers
