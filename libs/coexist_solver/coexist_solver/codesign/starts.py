"""Starting points for a co-design: notches for some links, and transceivers that suit them."""

import itertools
import math

import numpy as np

from ..descent.lagrangian import State
from ..linalg import TINY, Array, identity, squared_norms
from ..search.starts import start_from
from ..search.wmmse import MOST_ROUNDS
from .model import CodesignModel

# The first notches. No unknown starts at an end of its range, where its gradient would be zero.
_NOTCH, _NO_NOTCH = 0.05, math.pi / 2 - 0.1  #: The opening.
_HIGHEST_LEVEL = 0.99  #: Of the whole radar, exp(-Σ backoff²).
#: The radar starts at most this many times louder than the links have the power to overcome. The
#: search turns it down far more quickly than up.
_TOO_LOUD = 1000
_STRONG = 0.3  #: A further stream gets a notch if its filter is this fraction of the first's.
_QUIET = 0.05  #: Otherwise the stream is turned down until it hears this much of the radar.
_FIRST_PRICE = 0.2  #: Scales the first multipliers: log loss rises slower than log Γ.


def _noise_rise(model: CodesignModel, V: Array, covariance: Array) -> Array:
    """The fraction (..., links) of power that each link must add to overcome `covariance`."""
    signal = model.problem.channels[model.problem.own] @ V
    solved = np.linalg.solve(covariance + identity(model.N), signal)
    left = np.vecdot(signal, solved).real.sum(axis=-1)
    return np.maximum(squared_norms(signal) / np.maximum(left, TINY) - 1, TINY)


def first_choices(model: CodesignModel, V: Array, most: int) -> Array:
    """(starts, links) which links get a notch, in at most `most` starts.

    That is every choice if they are few. Otherwise more and more links get one, beginning with
    those whose precoders V would add the most interference if they had to overpower the radar.
    """
    if 2**model.n_links <= most:
        return np.array(list(itertools.product([False, True], repeat=model.n_links)))
    W = model.problem.from_radar
    leaked = np.vecdot(V, model.leakage[model.problem.node] @ V).real.sum(axis=-1)
    need = leaked * _noise_rise(model, V, W @ W.conj().mT)
    counts = np.unique(np.linspace(0, model.n_links, most).round())
    return np.argsort(np.argsort(-need)) < counts[:, None]


def starts_with_notches(
    model: CodesignModel, V: Array, notched: Array, smoothing: float, beams: Array | None = None
) -> State:
    """Starts with notches for the links in `notched`.

    The radar begins turned down if the links have far too little power to overcome the rest of it.

    Args:
        model: The functions.
        V: (links, M, d) the precoders of the links when they do not hear the radar.
        notched: (starts, links) one choice of links for each start.
        smoothing: Of the first stage.
        beams: (starts, links, M, d) to begin from. By default those of V.
    """
    problem, notched, powers = model.problem, notched[..., None], squared_norms(V)
    known = problem.from_radar @ problem.from_radar.conj().mT
    unknown = problem.upsilon * known + problem.from_radar_radii[:, None, None] ** 2
    covariance = unknown * identity(model.N) + known * ~notched[..., None]
    headroom = problem.power_limits / (problem.sends @ powers)
    level = (_TOO_LOUD * headroom[problem.node] / _noise_rise(model, V, covariance)).min(axis=1)
    level = np.minimum(level, _HIGHEST_LEVEL)[:, None, None]

    def with_notches(x: Array) -> Array:
        size = np.linalg.norm(x[..., model.columns.c], axis=-1)
        strong = notched & (size > _STRONG * size[..., :1])
        quiet = _QUIET / np.maximum(np.linalg.norm(model.heard(x), axis=-1), _QUIET)
        x = x * np.where(notched & ~strong, quiet, 1)[..., None]
        backoff = np.sqrt(-np.log(level) / model.used_streams.sum())
        x[..., model.opening_and_backoff] = np.where(strong, _NOTCH, _NO_NOTCH) + 1j * backoff
        return x

    if beams is None:
        beams = np.tile(V / np.sqrt(powers)[:, None, None], (len(notched), 1, 1, 1))
    covariance = covariance * level[..., None]
    for rounds in MOST_ROUNDS, 0:  # The rounds can lose beams that survive a large error.
        state = start_from(model, beams, smoothing, rounds, radar=covariance, complete=with_notches)
        if state.n_starts:
            break
    state.multipliers[:, model.rows.rates] *= _FIRST_PRICE
    return state
