"""What an effort above 1 buys: more starts, with none of the search's reasons to stop early.

Each round is a search of its own, and its winner meets the best so far only at full accuracy. So a
minimum that looks poor under heavy smoothing gets many chances, and the result can only improve.

Each round has the usual starts, and starts with random powers. Power control gives all the usual
starts much the same balance of powers, and some minima are reached only from another balance.
"""

import itertools
import math

import numpy as np

from ..descent.lagrangian import State
from ..descent.loop import descend
from ..models.base import Model
from .continuation import COARSE, STAGES, clearly_infeasible, merits, refine, solution_of
from .restarts import second_stage
from .starts import low_leakage_beams, redrawn_beams, start_from

#: For starts that skip the first stage, and so have further to go in the second.
_LONG_SECOND_STAGE = STAGES[1]._replace(steps=100)

#: The starts in a round, and the most that they may cost. More are quicker, and adapt less often.
_ROUND, _ROUND_COST = 24, 200
#: By turns, the fractions of the best design's links that a start redraws. It redraws at least one.
_FRACTIONS = (1, 0, 0.5)
_KEPT_LAG = 0.1  #: A start that lags by this much per unit of price still gets the second stage.
_MOST_BOOST_DB = 40  #: Random powers are raised by up to this,
_BOOSTED_COST = 3  #: and such a start takes about as long as this many usual ones.


def more_starts(model: Model, best: State, budget: float, give_up: bool) -> State:
    """The best that `budget` buys, in units of `Model.cost`, or else `best` itself."""
    rng, fractions = np.random.default_rng(4), itertools.cycle(_FRACTIONS)
    pairs = math.ceil(budget / (model.cost * (1 + _BOOSTED_COST)))  # of a start of each kind
    size = int(np.clip(_ROUND_COST / model.cost, 1, _ROUND))
    for first in range(0, pairs, size):
        if first and not model.budget.over_half_left:
            break
        V = model.precoders(best.x[0]) if best.n_starts else low_leakage_beams(model)
        count = min(size, pairs - first)
        beams = [redrawn_beams(model, V, 1, next(fractions), rng) for _ in range(count)]
        usual = start_from(model, np.concatenate(beams), COARSE.smoothing, rounds=1)
        boost = 10 ** rng.uniform(0, _MOST_BOOST_DB / 10, (count, model.n_links))
        random = redrawn_beams(model, V, count, 1, rng)
        boosted = start_from(model, random, STAGES[1].smoothing, rounds=1, boost=boost)
        found = (
            refine_all(model, usual, give_up),
            refine_without_first_stage(model, boosted, give_up),
        )
        best = min(best, *found, key=lambda state: solution_of(model, state).sort_key)
    return best


def refine_all(model: Model, state: State, give_up: bool = True) -> State:
    """The best of these new starts, if there are any. Few are dropped before the second stage."""
    if not state.n_starts:
        return state
    state = descend(model, state, COARSE)
    if give_up and clearly_infeasible(state, COARSE):
        return refine(model, state)
    lag = _KEPT_LAG * state.total_price[merits(model, state, COARSE).argmin()]
    return refine(model, second_stage(model, state, lag), stages_done=2, give_up=give_up)


def refine_without_first_stage(model: Model, state: State, give_up: bool = True) -> State:
    """The same without the coarse stage, whose smoothing and low cap pull starts to one minimum."""
    if not state.n_starts:
        return state
    return refine(model, descend(model, state, _LONG_SECOND_STAGE), stages_done=2, give_up=give_up)
