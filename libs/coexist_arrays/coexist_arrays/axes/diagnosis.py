"""How several matches differ, and which array is at fault when there is none."""

from collections.abc import Mapping
from typing import NamedTuple

from .cells import Stored
from .layouts import FIRST, LAST, Layout, stages
from .letters import Singletons, Sizes
from .matching import Match, Matcher, agreeing, distinct
from .schema import SETS, Order


class Alternative(NamedTuple):
    """A match that gives other arrays than the best does."""

    match: Match
    names: list[str]  #: the arrays that differ
    #: The least that would tell the two apart: the "order" of two axes of one length, whether the
    #: "stack axis" is first or last, the "counts" of matrices, or else all the "letters".
    open_question: str


def alternatives(matches: list[Match], stored: Mapping[str, Stored]) -> list[Alternative]:
    """The matches that give other values than the first. `stored` must hold the real arrays."""
    best, found = matches[0], []

    def differs(other: Match, name: str) -> bool:
        if best.letters.get(name) == other.letters.get(name):
            return False
        a, b = best.array(name, stored[name]), other.array(name, stored[name])
        return a.shape != b.shape or not ((a == b) | (a != a)).all()  # NaN differs from nothing.

    for other in distinct(matches)[1:]:
        if names := [name for name in best.schema if differs(other, name)]:
            found.append(Alternative(other, names, _open_question(best, other, matches)))
    return found


def _open_question(best: Match, other: Match, matches: list[Match]) -> str:
    if other.rank.second_order and other.layout == best.layout and other.sizes == best.sizes:
        return "order"
    if other.layout.sets == best.layout.sets:
        likeliest = other.rank == min(m.rank for m in matches if m.layout == other.layout)
        if likeliest and {best.layout.stack_axes, other.layout.stack_axes} == {(FIRST,), (LAST,)}:
            return "stack axis"
        squeezed = other.rank.tolerance_index or other.rank.alternative_only
        if squeezed and other.counts != best.counts:
            return "counts"
    return "letters"


def misfit(matcher: Matcher) -> tuple[str, str, Order, Sizes]:
    """An array without which the others agree, or else the first that does not fit.

    Returns:
        Its name, where the others have their stack axes, the order that it needs, and their sizes.
    """
    layouts = dict.fromkeys(each for stage in stages(matcher.stack_axis) for each in stage.layouts)
    plain = [each for each in layouts if each == Layout(each.stack_axes[:1], each.sets)]
    # An order that the caller gave is the likeliest to be at fault.
    names = sorted(reversed(matcher.names), key=lambda name: name not in matcher.orders)
    trials = [([name], layout) for layout in plain for name in names]
    for suspects, layout in [*trials, *((matcher.names, layout) for layout in plain)]:
        known: list[Sizes] = [{}]
        for name in [name for name in matcher.names if name not in suspects] + suspects:
            if agreed := agreeing(known, matcher.labels(name, layout, Singletons.EXTRA_INSIDE)):
                known = agreed
            elif name not in suspects:
                break
            else:
                order = next(layout.orders(wanted := matcher.schema[name]))
                if matcher.stored[name].cells is not None:
                    order = (SETS,) * sum(layout.sets) + wanted.axes
                return name, layout.stack_axes[0], matcher.orders.get(name) or order, known[0]
    raise ValueError("the shapes fit, so no array is at fault.")
