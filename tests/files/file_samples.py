"""Channels and designs whose every entry is known and distinct, and the forms users store them in.

Only numpy is imported, so that `data/write_v73.py` can run without the package.
"""

import numpy as np

AXES = {
    "uplink": "K N0 M",
    "downlink": "J N M0",
    "self_interference": "N0 M0",
    "cross": "J K N M",
    "uplink_to_radar": "K R M",
    "bs_to_radar": "R M0",
    "radar_to_bs": "N0 R",
    "radar_to_downlink": "J N R",
}
DISTINCT = {"K": 2, "J": 3, "M0": 4, "N0": 5, "M": 6, "N": 7, "R": 8}


def arrays(**sizes):
    """The eight arrays, with entries that single precision holds exactly. Sizes default to 2."""
    made = {}
    for offset, (name, axes) in enumerate(AXES.items()):
        shape = [sizes.get(axis, 8 if axis == "R" else 2) for axis in axes.split()]
        count = np.arange(np.prod(shape)).reshape(shape)
        made[name] = count + offset + 1j * (2 * count + 1)
    return made


def users_last(fields):
    return {name: np.moveaxis(array, (-2, -1), (0, 1)) for name, array in fields.items()}


def by_link(fields):
    """As (receiver, antenna, sender, antenna), in which the base station and the radar count 1."""
    made = {}
    for name, array in fields.items():
        receivers = array if "J" in AXES[name] else array[None]
        made[name] = (receivers if "K" in AXES[name] else receivers[:, None]).swapaxes(1, 2)
    return made


def each(change, fields):
    return {name: change(array) for name, array in fields.items()}


def as_matlab(fields):
    """Without the trailing axes of length 1."""

    def trim(array):
        return trim(array[..., 0]) if array.ndim > 2 and array.shape[-1] == 1 else array

    return {name: trim(array) for name, array in fields.items()}


def cell(items, shape):
    made = np.empty(len(items), object)
    for index, item in enumerate(items):
        made[index] = item
    return made.reshape(shape)


def in_cells(fields, vector=(1, -1)):
    """One cell per user, and J × K cells for `cross`."""
    made = dict(fields)
    for name, array in fields.items():
        if array.ndim > 2:
            grid = array.shape[:2] if name == "cross" else vector if len(array) else (0, 0)
            made[name] = cell(list(array.reshape(-1, *array.shape[-2:])), grid)
    return made


def design_fields(K=2, J=1, M=3, d=2):
    def block(*shape):
        return (np.arange(np.prod(shape)).reshape(shape) + 1) * (1 + 2j) / 3

    return {
        "feasible": False,
        "status": "proved infeasible",
        "message": "User 1 falls short at δ = 0.1: 'see' <b>√W</b>.\nSecond line ",
        "uplink_precoders": block(K, M, d),
        "downlink_precoders": block(J, 4, d),
        "uplink_receivers": block(K, 5, d),
        "downlink_receivers": block(J, M, d),
        "uplink_weights": block(K, d, d),
        "downlink_weights": block(J, d, d),
        "uplink_rates_bps": np.arange(K) / 7,
        "downlink_rates_bps": np.arange(J) + 5e5,
        "interference_w": 1e-17 / 3,
        "interference_floor_w": np.inf,
        "detection_snr": None,
        "history_w": np.arange(K) / 3e17,
        "stop_reason": "",
        "method": "joint",
        "objective": "interference",
        "seconds": 0.25,
    }
