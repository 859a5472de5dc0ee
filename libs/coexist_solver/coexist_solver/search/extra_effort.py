"""What an effort above 1 buys: more starts, with none of the search's reasons to stop early.

Each round is a search of its own, and its winner meets the best so far only at full accuracy. So a
minimum that looks poor under heavy smoothing gets many chances, and the result can only improve.

Rounds of the usual starts take turns with rounds of *loud* ones. Power control gives all the usual
starts much the same balance of powers, and some minima are reached only from another balance.
"""

import itertools
import math

import numpy as np

from .continuation import STAGES, hopeless, merits, next_stage, refine
from .descent import descend
from .lagrangian import State, take
from .layout import Layout
from .ranking import rank
from .starts import low_leakage_beams, perturbed_beams, start_from
from .twins import leaders

_COARSE, _FINER = STAGES[:2]
#: For starts that skip the first stage, and so have further to go in the second.
_DIRECT = _FINER._replace(steps=100)

#: The starts in a round, and the most that they may cost. More are quicker, and adapt less often.
_ROUND, _ROUND_COST = 24, 200
#: By turns, the shares of the best design's links that a start redraws. It redraws at least one.
_SHARES = (1, 0, 0.5)
_MARGIN = 0.1  #: A start that lags by this much per unit of price still gets the second stage.
_LOUDEST_DB = 40  #: A loud start raises each link's power by a random amount up to this.
_LOUD_COST = 3  #: It takes about as long as this many usual starts.


def more_starts(model: Layout, best: State, budget: float, give_up: bool) -> State:
    """The best that `budget` buys, in units of `Layout.cost`, or else `best` itself."""
    rng, shares = np.random.default_rng(4), itertools.cycle(_SHARES)
    pairs = math.ceil(budget / (model.cost * (1 + _LOUD_COST)))  # of a usual start and a loud one
    size = int(np.clip(_ROUND_COST / model.cost, 1, _ROUND))
    for first in range(0, pairs, size):
        if first and not model.allowance.ample:
            break
        V = best.z[0, ..., : model.M].mT if len(best.z) else low_leakage_beams(model)
        count = min(size, pairs - first)
        beams = [perturbed_beams(model, V, 1, next(shares), rng) for _ in range(count)]
        usual = start_from(model, np.concatenate(beams), _COARSE.smoothing, rounds=1)
        boost = 10 ** rng.uniform(0, _LOUDEST_DB / 10, (count, model.S))
        random = perturbed_beams(model, V, count, 1, rng)
        loud = start_from(model, random, _FINER.smoothing, rounds=1, boost=boost)
        found = follow(model, usual, give_up), follow_directly(model, loud, give_up)
        best = min(best, *found, key=lambda state: _rank(model, state))
    return best


def follow(model: Layout, state: State, give_up: bool = True) -> State:
    """The best of these starts, if there are any. Few are dropped before the second stage."""
    if not len(state.z):
        return state
    state = descend(model, state, _COARSE)
    if give_up and hopeless(state, _COARSE):
        return refine(model, state)
    merit = merits(model, state, _COARSE)
    distinct = np.unique(leaders(state.z[..., : model.M], merit, _FINER.radius))
    close = merit[distinct] <= merit.min() + _MARGIN * state.price[merit.argmin()]
    state = next_stage(model, take(state, distinct[close]), _FINER)
    return refine(model, state, after=2, give_up=give_up)


def follow_directly(model: Layout, state: State, give_up: bool = True) -> State:
    """The same without the first stage, whose smoothing and low cap pull starts to one minimum."""
    if not len(state.z):
        return state
    return refine(model, descend(model, state, _DIRECT), after=2, give_up=give_up)


def _rank(model: Layout, state: State) -> tuple[bool, float]:
    if not len(state.z):
        return True, 0.0  # Silence guarantees no rate.
    return rank(model.problem, model.transceivers(state.z[0], state.gamma[0]))
