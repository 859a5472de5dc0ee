"""Which links get a notch: the choices that a co-design tries, and the stages that follow.

A notch costs the radar a share of what it sends. Without one the link must shout, and costs the
radar a share of what it hears. Halfway is usually worse than either, so each choice of links leads
to its own minimum. As in the joint method, effort is counted and the random numbers are fixed.
"""

import numpy as np

from ..common import Array
from ..joint.allowance import Allowance
from ..joint.descent import descend
from ..joint.lagrangian import Stage, State, join, take
from ..joint.starts import perturbed_beams
from ..robust.problem import Transceivers
from .mean_snr import MeanSnr
from .model import BothSides
from .starts import first_choices, starts

#: Each stage, and the most starts that go on to it. A step is a round of quasi-Newton steps.
FIRST = Stage(smoothing=0.05, penalty=10, price_cap=30, tolerance=2e-3, slack=3e-3, steps=4)
_LATER = (
    (3, Stage(smoothing=0.02, penalty=10, price_cap=150, tolerance=5e-4, slack=1e-3, steps=8)),
    (1, Stage(smoothing=4e-3, penalty=30, price_cap=1e3, tolerance=1e-4, slack=3e-4, steps=20)),
)
#: For a result that is still short. It gives up a little SNR for feasibility.
_RESTORATION = _LATER[-1][1]._replace(penalty=100, tolerance=1, slack=1e-3, steps=10)

_BATCH, _BATCH_COST = 16, 900  #: The most starts in a batch, and the most that they may cost.
_SHARE = 0.5  #: Of the joint method's allowance.
_GLANCE = 3  #: The steps after which the worse half of a batch is dropped.
_FLIP_ROUNDS = 3  #: Batches that change one link of the leader's choice.
#: In log loss, what a start is charged for a missed log rate. Up to `_NEAR` it pays its price too.
_SHORTFALL_PRICE, _NEAR = 2, 0.1


def search(snr: MeanSnr, alone: Array, seed: int = 0) -> tuple[Transceivers, Array] | None:
    """The cell and F, or None if there is no start.

    The starts come from the cell's precoders (S, M, d) `alone`. A `seed` above 0 perturbs them.
    """
    model, rng = BothSides(snr, alone.shape[-1]), np.random.default_rng(seed)
    model.allowance = Allowance(_SHARE)
    size = int(np.clip(_BATCH_COST / model.cost, 2, _BATCH))

    def tried(choices: Array) -> State:
        beams = perturbed_beams(model, alone, len(choices), 0.5, rng) if seed else None
        state = starts(model, alone, choices, FIRST.smoothing, beams)
        if not len(state.z):
            return state
        state = descend(model, state, FIRST._replace(steps=_GLANCE))
        return descend(model, leading(state, (len(state.z) + 1) // 2), FIRST)

    choices = first_choices(model, alone, size)
    pool, seen = tried(choices), set(map(tuple, choices))
    if not len(pool.z):
        return None
    for _ in range(_FLIP_ROUNDS):
        if not model.allowance.ample:
            break
        leader = leading(pool, 1)
        notched = (model.notches(leader.z).passed.reshape(model.S, -1) < 0.5).any(axis=1)
        flips = [
            x
            for x in rng.permutation(notched ^ np.eye(model.S, dtype=bool))
            if tuple(x) not in seen
        ]
        if not (flips := flips[:size]):
            break
        seen.update(map(tuple, flips))
        pool = join(pool, tried(np.array(flips)))
    best = finish(model, pool, size)
    return model.transceivers(best.z[0], best.gamma[0]), model.notches(best.z).precoder()[0]


def finish(model: BothSides, pool: State, size: int = _BATCH) -> State:
    """The best of starts that have had the first stage, at full accuracy, `size` at a time."""
    for most, stage in _LATER:
        pool = descend(model, leading(pool, min(most, size)), stage)
    if pool.theta[0] == 0 and pool.violation[0] > stage.slack:
        pool = descend(model, pool, _RESTORATION)
    return pool


def leading(pool: State, count: int) -> State:
    """The starts with the least loss, once they are charged for the rates that they miss."""
    short = np.maximum(pool.violation, 0) - pool.theta
    merit = (
        pool.logs[:, pool.links] + _SHORTFALL_PRICE * short + pool.price * np.minimum(short, _NEAR)
    )
    return take(pool, np.argsort(merit, kind="stable")[:count])
