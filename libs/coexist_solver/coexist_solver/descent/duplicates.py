"""Most starts run into the same minimum. Once two are close, only one needs to go on."""

import numpy as np

from ..linalg import TINY, Array

#: A link's log power, relative to the others', counts this much beside its beam's angle.
_POWER_WEIGHT = 0.3


def _positions(V: Array) -> Array:
    """Real coordinates of each link's VVᴴ, which no rotation of its streams changes."""
    Q = V @ V.conj().mT
    power = Q.trace(axis1=-2, axis2=-1).real[..., None] + TINY
    shape = (Q.real + Q.imag).reshape(*V.shape[:2], -1) / (np.sqrt(2) * power)
    # The network's overall power is the slowest thing to converge, and tells no two minima apart.
    level = np.log(power)
    level -= level.mean(axis=1, keepdims=True)
    # A weak second stream hardly changes the shape, so its amplitude counts as well.
    second = np.sqrt(np.maximum(0.5 - np.vecdot(shape, shape), 0))[..., None]
    return np.concatenate([shape, second, _POWER_WEIGHT * level], axis=-1)


def representatives(V: Array, priority: Array, distance: float) -> Array:
    """For precoders (starts, links, M, d), the index of each start's first duplicate.

    Duplicates are within `distance` of each other on every link, and the one with the lowest
    `priority` is the first. A start is its own duplicate.
    """
    position = _positions(V)
    apart = position[:, None] - position
    near = np.vecdot(apart, apart).max(axis=-1) <= distance**2
    return np.where(near, priority, np.inf).argmin(axis=1)
