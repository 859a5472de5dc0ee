"""Which reading of a file to take, from its headers, the limits and the `draw_missing` scenario.

The shapes alone rank the readings. If arrays are to be drawn, a reading that is too large to draw
for is ruled out, and the scenario's sizes count as evidence. They are no proof, since a file may
have other sizes than the scenario. So where the shapes and the scenario disagree, a warning names
both readings, and the scenario wins only against a reading that is no ordinary cell.
"""

import math
from collections.abc import Callable, Mapping
from functools import partial

from coexist_arrays import MAX_ENTRIES_TOGETHER
from coexist_arrays.axes import Match, Matcher, Stored, as_consistent, with_sizes, with_stack_axis

from ..channels import AXES
from ..propagation import sizes_in
from ..scenario import MOST_RADAR_ANTENNAS, Scenario
from .messages import about_alternatives, about_limit, about_misfit, about_scenario
from .request import Request

MOST_SETS = 100_000
#: The reading to take, and what gives the warnings about it, which depend on the arrays' values.
Choice = tuple[Match, Callable[[Mapping[str, Stored]], list[str]]]


def choose(matcher: Matcher, request: Request, only_one: bool, is_saved: bool) -> Choice:
    """The reading of a file. `is_saved` says that this package wrote it."""
    scenario = request.draw_missing if len(matcher.names) < len(AXES) else None
    excess_of = partial(_excess, scenario=scenario, only_one=only_one, is_saved=is_saved)

    def fits(reading: Match) -> bool:
        return not excess_of(reading)

    readings = matcher.matches(request.sizes)
    excess = excess_of(readings[0]) if readings else ""
    by_shapes = [] if excess else list(filter(fits, readings))
    if scenario and not is_saved:
        letters = {letter for name in matcher.names for letter in AXES[name]}
        sizes = {a: n for a, n in sizes_in(scenario).items() if a in letters} | request.sizes
        found = [each for each in by_shapes if sizes.items() <= each.sizes.items()]
        found += filter(fits, with_sizes(matcher, sizes))
        # The reader's `user_axis` outranks the scenario. A reading against it can only be named.
        by_sizes = with_stack_axis(found, request.user_axis)
        if by_sizes or (by_shapes and found):
            best = _preferred(by_shapes, by_sizes, only_one)
            return best, partial(about_scenario, best, by_shapes, by_sizes or found)
        if excess:  # An axis that is too long may count sets, but the other axes do not.
            most = readings[0].rank.set_axes + 1
            rest = matcher.matches(request.sizes, lambda r: r.rank.set_axes <= most and fits(r))
            if rest:
                return rest[0], partial(about_limit, excess, rest)
    if not by_shapes:
        raise ValueError(excess or about_misfit(matcher, request.sizes))
    return by_shapes[0], partial(about_alternatives, by_shapes, matcher)


def _preferred(by_shapes: list[Match], by_sizes: list[Match], only_one: bool) -> Match:
    """The likeliest reading by the shapes alone, or the likeliest with the scenario's sizes."""
    if not (by_shapes and by_sizes):
        return (by_shapes or by_sizes)[0]
    usual, agreeing = by_shapes[0], by_sizes[0]
    if only_one and max(usual.sets, agreeing.sets) > 1:  # One set is evidence too.
        return usual if usual.sets == 1 else agreeing
    is_unique = len(as_consistent(by_sizes)) == 1
    return agreeing if is_unique and not _is_ordinary(usual.sizes) else usual


def _is_ordinary(sizes: Mapping[str, int]) -> bool:
    """Whether a cell may well have these sizes, though the scenario has others.

    Its base station has one number of antennas, and its users have another that is no larger.
    """
    bs, users = ({sizes[a] for a in pair if a in sizes} for pair in (("M0", "N0"), ("M", "N")))
    return len(bs) <= 1 and len(users) <= 1 and max(users, default=1) <= min(bs, default=math.inf)


def _excess(reading: Match, scenario: Scenario | None, only_one: bool, is_saved: bool) -> str:
    """The limit that a reading would exceed, with the arrays drawn from `scenario`, or ""."""
    sizes = (sizes_in(scenario) if scenario else {}) | reading.sizes
    if (antennas := sizes.get("R", 1)) > MOST_RADAR_ANTENNAS and not is_saved:
        return (
            f"the shapes give R = {antennas:,} radar antennas, and the limit is "
            f"{MOST_RADAR_ANTENNAS:,}, because the radar works with R × R matrices."
        )
    if scenario:
        try:
            scenario.replace(
                uplink_users=sizes["K"],
                downlink_users=sizes["J"],
                bs_antennas=max(sizes["M0"], sizes["N0"]),
                user_antennas=max(sizes["M"], sizes["N"]),
            )
        except ValueError as error:
            return f"the shapes give sizes for which nothing can be drawn: {error}"
    # Each set gets a copy of the arrays that all share, so the file's own size is no bound.
    sets = 1 if only_one else reading.sets  # The caller refuses more, and says why.
    entries = sets * sum(math.prod(sizes.get(a, 1) for a in AXES[name]) for name in AXES)
    if sets > MOST_SETS or entries > MAX_ENTRIES_TOGETHER:
        return (
            f"the sets are too large together: {sets:,} of them with {entries:,} entries "
            f"in all. The limits are {MOST_SETS:,} sets and {MAX_ENTRIES_TOGETHER:,} entries."
        )
    return ""
