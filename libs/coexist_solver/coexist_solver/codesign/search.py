"""Which links get a notch: the choices that a co-design tries, and the stages that follow.

A notch costs the radar a fraction of what it sends. Without one the link must overpower the radar,
which then hears more interference. Halfway is usually worse than either, so each choice of links
leads to its own minimum. Effort is counted, never timed, and the random numbers have fixed seeds.
"""

import math

import numpy as np

from ..descent.lagrangian import Stage, State, join, take
from ..descent.loop import descend
from ..linalg import Array
from ..models.budget import WorkBudget
from ..search.starts import redrawn_beams
from ..solution import Solution
from .mean_snr import MeanSnr
from .model import CodesignModel
from .starts import first_choices, starts_with_notches

#: Each stage, and the most starts that go on to it. A step is a round of quasi-Newton steps.
#: Shorter stages save about a fifth of the time, and end decibels short on an occasional draw.
FIRST = Stage(smoothing=0.05, penalty=10, price_cap=30, tolerance=2e-3, margin=3e-3, steps=4)
_LATER = (
    (3, Stage(smoothing=0.02, penalty=10, price_cap=150, tolerance=5e-4, margin=1e-3, steps=8)),
    (1, Stage(smoothing=4e-3, penalty=30, price_cap=1e3, tolerance=1e-4, margin=3e-4, steps=20)),
)
#: For a result that is still short. It gives up a little SNR for feasibility.
_RESTORATION = _LATER[-1][1]._replace(penalty=100, tolerance=1, margin=1e-3, steps=10)

_BATCH, _BATCH_COST = 16, 900  #: The most starts in a batch, and the most that they may cost.
_WORK = 0.5  #: Of the usual `WorkBudget`.
_SCREENING_STEPS = 3  #: The steps after which the worse half of a batch is dropped.
_FLIP_ROUNDS = 3  #: Batches that change one link of the best start's choice.
#: In log loss, what a start is charged for a missed log rate. Up to `_NEAR` it pays its price too.
_SHORTFALL_PRICE, _NEAR = 2, 0.1


def search(snr: MeanSnr, V: Array, seed: int = 0) -> Solution | None:
    """The best co-design that is found, or None if there is no start.

    The starts come from V (links, M, d), the precoders of links that do not hear the radar. A
    `seed` above 0 redraws some of their beams.
    """
    model, rng = CodesignModel(snr, V.shape[-1]), np.random.default_rng(seed)
    model.budget = WorkBudget(_WORK)
    batch = int(np.clip(_BATCH_COST / model.cost, 2, _BATCH))

    def first_stage(choices: Array) -> State:
        beams = redrawn_beams(model, V, len(choices), 0.5, rng) if seed else None
        state = starts_with_notches(model, V, choices, FIRST.smoothing, beams)
        if not state.n_starts:
            return state
        state = descend(model, state, FIRST._replace(steps=_SCREENING_STEPS))
        return descend(model, best_starts(state, (state.n_starts + 1) // 2), FIRST)

    # 1. Try every choice of links, or as many as a batch holds.
    choices = first_choices(model, V, batch)
    pool, tried = first_stage(choices), set(map(tuple, choices))
    if not pool.n_starts:
        return None

    # 2. Local search: try the choices that differ from the best one in a single link.
    for _ in range(_FLIP_ROUNDS):
        neighbours = rng.permutation(_neighbours(model, best_starts(pool, 1)))
        untried = [choice for choice in neighbours if tuple(choice) not in tried][:batch]
        if not (untried and model.budget.over_half_left):
            break
        tried.update(map(tuple, untried))
        pool = join(pool, first_stage(np.array(untried)))

    # 3. Take the best starts through the later stages.
    return refine(model, pool, batch)


def refine(model: CodesignModel, pool: State, batch: int = _BATCH) -> Solution:
    """The best of starts that have had the first stage, at full accuracy, `batch` at a time."""
    for most, stage in _LATER:
        pool = descend(model, best_starts(pool, min(most, batch)), stage)
    if pool.at_full_targets[0] and pool.violation[0] > stage.margin:
        pool = descend(model, pool, _RESTORATION)
    problem = model.problem.with_radar_precoder(model.notches(pool.x).precoder()[0])
    return Solution.of(
        problem, model.transceivers(pool.x[0], pool.log_b[0]), [math.nan], "the last stage ended"
    )


def best_starts(pool: State, count: int) -> State:
    """The starts with the least loss, once they are charged for the rates that they miss."""
    short = np.maximum(pool.violation, 0) - pool.log_tau
    charge = _SHORTFALL_PRICE * short + pool.total_price * np.minimum(short, _NEAR)
    return take(pool, np.argsort(pool.log_objective + charge, kind="stable")[:count])


def _neighbours(model: CodesignModel, start: State) -> Array:
    """(links, links) the choice of links that one `start` has notched, with each link flipped."""
    notched = (model.notches(start.x).passed.reshape(model.n_links, -1) < 0.5).any(axis=1)
    return notched ^ np.eye(model.n_links, dtype=bool)
