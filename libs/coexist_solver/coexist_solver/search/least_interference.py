"""The design that least disturbs the radar."""

import math

from ..bounds.floor import interference_floor
from ..models.base import Model
from ..models.budget import WorkBudget
from ..models.exact import MOST_NEWTON_COST, ExactModel, newton_cost
from ..models.factored import FactoredModel
from ..problem import Problem, Transceivers
from ..solution import Solution
from .continuation import STAGES, solution_of
from .extra_effort import refine_all, refine_without_first_stage
from .phases import Outcome, search, search_further
from .streams import streams_to_carry
from .warm_start import starts_near, state_of, with_streams


def minimise_interference(
    problem: Problem,
    effort: float = 1,
    start: Transceivers | None = None,
    *,
    give_up: bool = True,
    work: float = 1,
) -> Solution:
    """Minimise the worst-case interference, or else come as close to the rates as possible.

    The search is local. The solution's floor bounds how much better any other design could be.

    Args:
        problem: The network.
        effort: Multiplies the number of restarts. Above 1, the result is never worse than at 1.
        start: Earlier transceivers of this size, which are tried as well as the usual starts.
        give_up: If False, targets that are clearly too high still get the whole search. The
            certificate's `rate_fraction` then tells the highest rates that were found.
        work: Multiplies the limit on work, which only the largest problems reach.
    """
    model, floor = model_of(problem), interference_floor(problem)
    model.budget = WorkBudget(work)
    best, outcome = search(model, floor, min(effort, 1), give_up)
    best, outcome = search_further(model, best, outcome, effort, give_up)
    return or_from_start(model, solution_of(model, best, outcome), start)._replace(floor=floor)


def model_of(problem: Problem) -> Model:
    """The exact model if Newton's method can afford it, and otherwise the factored one."""
    d = streams_to_carry(problem)
    kind = ExactModel if newton_cost(problem, d) <= MOST_NEWTON_COST else FactoredModel
    return kind(problem, d)


def or_from_start(model: Model, found: Solution, start: Transceivers | None) -> Solution:
    """The best of what was `found`, the minima that `start` leads to, and `start` itself."""
    if start is None:
        return found
    model.budget.extend(0.5)
    problem, solutions = model.problem, [found]
    for best in (
        refine_all(model, starts_near(model, start, STAGES[0].smoothing)),
        refine_without_first_stage(model, state_of(model, start, STAGES[1].smoothing)),
    ):
        if best.n_starts:
            reason = Outcome.FROM_START if best.at_full_targets[0] else Outcome.RATES_SHORT
            solutions.append(solution_of(model, best, reason))
    given = with_streams(problem, start, problem.streams.max())
    solutions.append(Solution.of(problem, given, [math.nan], Outcome.KEPT_START))
    return min(solutions, key=lambda each: each.sort_key)
