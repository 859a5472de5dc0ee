"""What an effort above 1 buys: more starts, with none of the search's reasons to stop early.

Each round is a search of its own, and its winner meets the best so far only at full accuracy. So a
minimum that looks poor under heavy smoothing gets many chances, and the result can only improve.
"""

import numpy as np

from .continuation import STAGES, hopeless, merits, next_stage, refine
from .descent import descend
from .lagrangian import State, take
from .layout import Layout
from .ranking import rank
from .starts import low_leakage_beams, perturbed_beams, start_from
from .twins import leaders

#: The starts in a round, and the most that they may cost. More are quicker, and adapt less often.
_ROUND, _ROUND_COST = 24, 200
#: By turns, the shares of the best design's links that a start redraws. Never fewer than one link.
_SHARES = (1, 0, 1, 0.5)
_MARGIN = 0.1  #: A start that lags by this much per unit of price still gets the second stage.


def more_starts(model: Layout, best: State, starts: int, cost: float, give_up: bool) -> State:
    """The best of so many new `starts`, each of this `cost`, or `best` itself if none beats it."""
    rng, size = np.random.default_rng(4), int(np.clip(_ROUND_COST / cost, 1, _ROUND))
    for first in range(0, starts, size):
        V = best.z[0, ..., : model.M].mT if len(best.z) else low_leakage_beams(model)
        shares = [_SHARES[i % len(_SHARES)] for i in range(first, min(first + size, starts))]
        beams = np.concatenate([perturbed_beams(model, V, 1, share, rng) for share in shares])
        state = start_from(model, beams, STAGES[0].smoothing, rounds=1)
        if len(state.z):
            found = _follow(model, state, give_up)
            best = min(best, found, key=lambda each: _rank(model, each))
    return best


def _follow(model: Layout, state: State, give_up: bool) -> State:
    """The best of these starts. Few are dropped before the second stage, which ranks them well."""
    coarse, finer = STAGES[:2]
    state = descend(model, state, coarse)
    if give_up and hopeless(state, coarse):
        return refine(model, state)
    merit = merits(model, state, coarse)
    distinct = np.unique(leaders(state.z[..., : model.M], merit, finer.radius))
    close = merit[distinct] <= merit.min() + _MARGIN * state.price[merit.argmin()]
    state = next_stage(model, take(state, distinct[close]), finer)
    return refine(model, state, after=2, give_up=give_up)


def _rank(model: Layout, state: State) -> tuple[bool, float]:
    if not len(state.z):
        return True, 0.0  # Silence guarantees no rate.
    return rank(model.problem, model.transceivers(state.z[0], state.gamma[0]))
