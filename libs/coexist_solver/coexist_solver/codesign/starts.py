"""Starting points for a co-design: notches for some links, and a cell that suits them."""

import itertools
import math

import numpy as np

from ..common import Array, identity
from ..joint.lagrangian import State
from ..joint.layout import TINY
from ..joint.starts import WMMSE_ROUNDS, start_from
from ..robust.balls import squared_norms
from .model import BothSides

# The first notches. None starts at an end of its range, where it would have no slope.
_NOTCH, _NO_NOTCH = 0.05, math.pi / 2 - 0.1  #: α
_HIGHEST_LEVEL = 0.99  #: exp(-Σβ²)
#: The radar starts at most this much louder than the cell has the power to speak over. The search
#: turns it down far more quickly than up.
_TOO_LOUD = 1000
_STRONG = 0.3  #: A further stream gets a notch if its receiver is this share of the first's.
_QUIET = 0.05  #: Otherwise it is turned down until it hears only this much of the radar.
_FIRST_PRICE = 0.2  #: The loss rises about this much as fast as the interference.


def _noise_rise(model: BothSides, V: Array, heard: Array) -> Array:
    """The share (..., S) that each link must add to its power to speak over `heard` (..., N, N)."""
    signal = model.problem.channels[model.problem.own] @ V
    left = np.vecdot(signal, np.linalg.solve(heard + identity(model.N), signal)).real.sum(axis=-1)
    return np.maximum(squared_norms(signal) / np.maximum(left, TINY) - 1, TINY)


def first_choices(model: BothSides, alone: Array, size: int) -> Array:
    """(starts, S) which links get a notch: every choice, or else the neediest few, more and all."""
    if 2**model.S <= size:
        return np.array(list(itertools.product([False, True], repeat=model.S)))
    W = model.problem.from_radar
    leaked = np.vecdot(alone, model.leakage[model.problem.node] @ alone).real.sum(axis=-1)
    need = leaked * _noise_rise(model, alone, W @ W.conj().mT)
    counts = np.unique(np.linspace(0, model.S, size).round())
    return np.argsort(np.argsort(-need)) < counts[:, None]


def starts(
    model: BothSides, alone: Array, notched: Array, smoothing: float, beams: Array | None = None
) -> State:
    """Starts with notches for the links in `notched` (starts, S).

    The radar begins turned down if the cell has far too little power to speak over the rest of it.

    Args:
        model: The problem.
        alone: (S, M, d) the precoders of the cell when it does not hear the radar.
        notched: One choice of links for each start.
        smoothing: Of the first stage.
        beams: (starts, S, M, d) to begin from. By default those of `alone`.
    """
    problem, notched, powers = model.problem, notched[..., None], squared_norms(alone)
    loud = problem.from_radar @ problem.from_radar.conj().mT
    unknown = problem.upsilon * loud + problem.from_radar_radii[:, None, None] ** 2
    heard = unknown * identity(model.N) + loud * ~notched[..., None]
    headroom = problem.power_limits / (problem.sends @ powers)
    level = (_TOO_LOUD * headroom[problem.node] / _noise_rise(model, alone, heard)).min(axis=1)
    level = np.minimum(level, _HIGHEST_LEVEL)[:, None, None]

    def with_notches(z: Array) -> Array:
        size = np.linalg.norm(z[..., model.M :], axis=-1)
        strong = notched & (size > _STRONG * size[..., :1])
        quiet = _QUIET / np.maximum(np.linalg.norm(model.heard(z), axis=-1), _QUIET)
        beta = np.sqrt(-np.log(level) / model.used[..., -1].sum())
        radar = np.zeros((*size.shape, model.R + 1), complex)
        radar[..., -1] = np.where(strong, _NOTCH, _NO_NOTCH) + 1j * beta
        return np.concatenate([z * np.where(notched & ~strong, quiet, 1)[..., None], radar], -1)

    if beams is None:
        beams = np.tile(alone / np.sqrt(powers)[:, None, None], (len(notched), 1, 1, 1))
    heard = heard * level[..., None]
    for rounds in WMMSE_ROUNDS, 0:  # The rounds can lose beams that survive a large error.
        state = start_from(model, beams, smoothing, rounds, radar=heard, further=with_notches)
        if len(state.z):
            break
    state.multipliers[:, : model.S] *= _FIRST_PRICE
    return state
