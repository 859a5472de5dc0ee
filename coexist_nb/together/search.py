"""Which links get a notch: the starts of a co-design, and the stages that follow them.

A notch costs the radar a share of what it sends. Without one the link must shout, and costs the
radar a share of what it hears. Halfway is usually worse than either, so each choice of links leads
to its own minimum. As in the joint method, effort is counted and the random numbers are fixed.
"""

import itertools
import math

import numpy as np

from ..common import Array, identity
from ..joint.allowance import Allowance
from ..joint.descent import descend
from ..joint.lagrangian import Stage, State, join, take
from ..joint.layout import TINY
from ..joint.starts import WMMSE_ROUNDS, perturbed_beams, start_from
from ..robust.problem import Transceivers
from .mean_snr import MeanSnr
from .model import BothSides

#: Each stage, and the most starts that go on to it. A step is a round of quasi-Newton steps.
_FIRST = Stage(smoothing=0.05, penalty=10, price_cap=30, tolerance=2e-3, slack=3e-3, steps=6)
_LATER = (
    (4, Stage(smoothing=0.02, penalty=10, price_cap=150, tolerance=5e-4, slack=1e-3, steps=8)),
    (1, Stage(smoothing=4e-3, penalty=30, price_cap=1e3, tolerance=1e-4, slack=3e-4, steps=20)),
)
#: For a result that is still short. It gives up a little SNR for feasibility.
_RESTORATION = _LATER[-1][1]._replace(penalty=100, tolerance=1, slack=1e-3, steps=10)

_BATCH, _BATCH_COST = 16, 900  #: The most starts in a batch, and the most that they may cost.
_SHARE = 0.5  #: Of the joint method's allowance.
_FLIP_ROUNDS = 3  #: Batches that change one link of the leader's choice.
_SHORTFALL_PRICE = 3  #: In log loss, the least that a start is charged for a missed log rate.

# The first notches. None starts at an end of its range, where it would have no slope.
_NOTCH, _NO_NOTCH, _TURNED_DOWN = 0.05, math.pi / 2 - 0.1, 0.1  #: α, α, and the length of β.
_STRONG = (
    0.3  #: A link's further streams get a notch if their receivers are this share of its first.
)
_QUIET = 0.05  #: Otherwise they are turned down until they hear only this much of the radar.
_FIRST_PRICE = 0.2  #: The loss rises about this much as fast as the interference.


def search(snr: MeanSnr, d: int, beams: Array, seed: int = 0) -> tuple[Transceivers, Array] | None:
    """The cell and F from `beams` (S, M, d), which a `seed` above 0 perturbs. None for no start."""
    model, rng = BothSides(snr, d), np.random.default_rng(seed)
    model.allowance = Allowance(_SHARE)
    size = int(np.clip(_BATCH_COST / model.cost, 2, _BATCH))

    def tried(choices: Array, V: Array) -> State:
        many = np.broadcast_to(V, (len(choices), *V.shape))
        many = perturbed_beams(model, V, len(choices), 0.5, rng) if seed else many
        state = starts(model, choices, many)
        return descend(model, state, _FIRST) if len(state.z) else state

    choices = _first_choices(model, size)
    pool, seen = tried(choices, beams), set(map(tuple, choices))
    if not len(pool.z):
        return None
    for _ in range(_FLIP_ROUNDS):
        if not model.allowance.ample:
            break
        leader = _best(pool, 1)
        notched = (model.notches(leader.z).passed.reshape(model.S, d) < 0.5).any(axis=1)
        flips = [
            x
            for x in rng.permutation(notched ^ np.eye(model.S, dtype=bool))
            if tuple(x) not in seen
        ]
        if not (flips := flips[:size]):
            break
        seen.update(map(tuple, flips))
        pool = join(pool, tried(np.array(flips), beams))
    best = finish(model, pool, size)
    return model.transceivers(best.z[0], best.gamma[0]), model.notches(best.z).precoder()[0]


def finish(model: BothSides, pool: State, size: int = _BATCH) -> State:
    """The best of starts that have had the first stage, at full accuracy, `size` at a time."""
    for most, stage in _LATER:
        pool = descend(model, _best(pool, min(most, size)), stage)
    if pool.theta[0] == 0 and pool.violation[0] > stage.slack:
        pool = descend(model, pool, _RESTORATION)
    return pool


def _best(pool: State, count: int) -> State:
    """The starts with the least loss, once they are charged for the rates that they miss."""
    short = np.maximum(pool.violation, 0) - pool.theta
    merit = pool.logs[:, pool.links] + np.maximum(pool.price, _SHORTFALL_PRICE) * short
    return take(pool, np.argsort(merit, kind="stable")[:count])


def _first_choices(model: BothSides, size: int) -> Array:
    """(starts, S) which links get a notch: every choice, or else the neediest few, more and all."""
    if 2**model.S <= size:
        return np.array(list(itertools.product([False, True], repeat=model.S)))
    problem = model.problem
    W, H = problem.from_radar, problem.channels[problem.own]
    # What a link must add to its power to speak over the radar, weighed by its way back there.
    left = np.linalg.solve(W @ W.conj().mT + identity(model.N), H)
    gain = np.linalg.eigvalsh(H.conj().mT @ left)[:, -1]
    need = model.leakage.trace(axis1=1, axis2=2).real[problem.node] / np.maximum(gain, TINY)
    counts = np.unique(np.linspace(0, model.S, size).round())
    return np.argsort(np.argsort(-need)) < counts[:, None]


def starts(model: BothSides, notched: Array, beams: Array) -> State:
    """From `beams` (starts, S, M, d), with notches for the links in `notched` (starts, S)."""
    problem, eye, notched = model.problem, identity(model.N), notched[..., None]
    loud = problem.from_radar @ problem.from_radar.conj().mT
    unknown = (problem.upsilon * loud + problem.from_radar_radii[:, None, None] ** 2) * eye

    def with_notches(z: Array) -> Array:
        size = np.linalg.norm(z[..., model.M :], axis=-1)
        strong = notched & (size > _STRONG * size[..., :1])
        quiet = _QUIET / np.maximum(np.linalg.norm(model.heard(z), axis=-1), _QUIET)
        radar = np.zeros((*size.shape, model.R + 1), complex)
        radar[..., -1] = np.where(strong, _NOTCH, _NO_NOTCH)
        radar[..., -1] += 1j * _TURNED_DOWN / np.sqrt(model.S * model.d)
        return np.concatenate([z * np.where(notched & ~strong, quiet, 1)[..., None], radar], -1)

    heard = unknown + loud * ~notched[..., None]
    state = start_from(
        model, beams, _FIRST.smoothing, WMMSE_ROUNDS, radar=heard, further=with_notches
    )
    state.multipliers[:, : model.S] *= _FIRST_PRICE
    return state
