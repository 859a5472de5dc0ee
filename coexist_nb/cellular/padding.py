"""Which antennas exist, when users with fewer than the others are padded with zeros."""

import numpy as np

from ..channels import AXES, Channels, user_antennas
from ..common import Array


def present_antennas(channels: Channels, users: str) -> Array:
    """True for each antenna that exists: (K, M) for the "K" users, or (J, N) for the "J" users."""
    most = channels.sizes[{"K": "M", "J": "N"}[users]]
    arrays = {name: getattr(channels, name) for name in AXES}
    return np.arange(most) < user_antennas(arrays, users)[:, None]


def present_entries(channels: Channels) -> dict[str, Array]:
    """For each array of `channels`, one of its shape that is True between antennas that exist."""
    columns, rows = (
        present_antennas(channels, "K")[:, None],
        present_antennas(channels, "J")[..., None],
    )
    of_users = {
        "uplink": columns,
        "uplink_to_radar": columns,
        "downlink": rows,
        "radar_to_downlink": rows,
        "cross": rows[:, None] & columns,
    }
    return {
        name: np.broadcast_to(of_users.get(name, True), getattr(channels, name).shape)
        for name in AXES
    }
