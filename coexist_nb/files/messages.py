"""What to tell the reader when no reading of a file fits, or when several do."""

from collections.abc import Collection, Mapping

from coexist_arrays.axes import (
    SETS,
    Alternative,
    Match,
    Matcher,
    Stored,
    alternatives,
    as_consistent,
    misfit,
)

from ..channels import AXES

_MOST_OFFERED = 12
_PLACES = {
    "first": "with the user axis first",
    "last": "with the user axis last",
    "interleaved": "with each user axis before its antennas",
}


def about_alternatives(
    readings: list[Match], matcher: Matcher, stored: Mapping[str, Stored]
) -> list[str]:
    """Warnings that name the options which would choose another reading than the first.

    Args:
        readings: The best first.
        matcher: What the reader has said about the axes.
        stored: The arrays, with their values.

    Raises:
        ValueError: Another reading is as likely as the first.
    """
    best, others = readings[0], alternatives(readings, stored)
    for other in others:
        if other.match.rank == best.rank:
            raise ValueError(_tie(best, other.match, other.names))

    unsettled = [each for each in others if not set(each.names) <= matcher.orders.keys()]
    questions = {each.open_question for each in unsettled}
    swaps = [each for each in unsettled if each.open_question == "order"]
    about_order = [_which_order(best, swaps)] if swaps else []
    if "letters" in questions:  # The shorter options cannot reach every reading.
        return [_which_reading(best, [each for each in others if each not in swaps]), *about_order]
    if "stack axis" in questions:
        return [_which_user_axis(best), *about_order]
    if "counts" in questions and not matcher.stack_axis:
        return [_which_users(best, readings), *about_order]
    return about_order


def about_scenario(
    best: Match, by_shapes: list[Match], by_sizes: list[Match], stored: Mapping[str, Stored]
) -> list[str]:
    """A warning unless the shapes and the scenario's sizes together leave only the `best` reading.

    Args:
        best: The reading that was taken.
        by_shapes: The readings that the shapes alone give, the likeliest first.
        by_sizes: The readings with the scenario's sizes.
        stored: The arrays, with their values.
    """
    if by_shapes and by_shapes[0].letters != by_sizes[0].letters:
        cause = (
            f"the shapes alone suggest ({_sizes(by_shapes[0])}), but they also fit the sizes of "
            f"the draw_missing scenario ({_sizes(by_sizes[0])})"
        )
    elif by_shapes and not alternatives(by_shapes + as_consistent(by_sizes), stored):
        return []
    else:
        cause = "the sizes of the draw_missing scenario fit more than one order of the axes"
    others = [each.match for each in alternatives([best, *by_shapes[:1], *by_sizes], stored)]
    return [_offered(cause, [best, *others])] if others else []


def about_limit(excess: str, readings: list[Match], stored: Mapping[str, Stored]) -> list[str]:
    """A warning that the likeliest reading has an `excess`, so another was taken."""
    others = [each.match for each in alternatives(readings, stored)]
    return [_offered(f"{excess} That rules out the likeliest reading", [readings[0], *others])]


def about_sharing(best: Match, stated: Collection[str]) -> list[str]:
    """A warning if the file was read as many sets, with arrays that have only one."""
    shared = [name for name, letters in best.letters.items() if letters and SETS not in letters]
    if not any(best.layout.sets) or not (names := [n for n in shared if n not in stated]):
        return []
    return [
        f"no axis of sets was found in {', '.join(names)}, so every set got the same. Pass "
        f"{_option(best, names)} to confirm that."
    ]


def _sizes(reading: Match) -> str:
    sizes = reading.sizes | {SETS: " × ".join(map(str, reading.sizes.get(SETS, ())))}
    letters = ("K", "J", "M0", "N0", "M", "N", "R", SETS)
    return ", ".join(f"{a}={sizes[a]}" for a in letters if sizes.get(a, "") != "")


def _option(reading: Match, names: list[str]) -> str:
    return f"axes={ {name: ' '.join(reading.letters[name]) for name in names} }"


def _tie(best: Match, other: Match, names: list[str]) -> str:
    either = f"{_option(best, names)} or {_option(other, names)}"
    if best.counts == other.counts:
        return f"the shapes fit more than one order of the axes. Pass {either}."
    return (
        f"so many axes of length 1 are missing that the shapes fit both ({_sizes(best)}) and "
        f"({_sizes(other)}). Pass users={best.counts} or users={other.counts}, or save the arrays "
        "without squeezing them."
    )


def _which_user_axis(best: Match) -> str:
    (place,) = best.layout.stack_axes
    return (
        f"the shapes fit with the user axis first or last. They were read with it {place}"
        f"{', which is the documented order' if place == 'first' else ''}. "
        "Pass user_axis='first' or user_axis='last' to say which is right."
    )


def _which_users(best: Match, readings: list[Match]) -> str:
    others = sorted({reading.counts for reading in readings} - {best.counts})
    return (
        "axes of length 1 are missing, so the shapes do not tell users from antennas. They were "
        f"read as {_sizes(best)}. Pass users={best.counts} to confirm that, or "
        f"{' or '.join(f'users={other}' for other in others)}."
    )


def _which_order(best: Match, others: list[Alternative]) -> str:
    """The sizes are settled, but some arrays have two axes of one length."""
    letters = {name: each.match.letters[name] for each in reversed(others) for name in each.names}
    names = [name for name in AXES if name in letters]
    meaning = " J counts the downlink users, who receive, and K the uplink users, who send."
    return (
        f"the shapes do not settle the axes of {', '.join(names)}. Pass {_option(best, names)} to "
        f"confirm the order that was read, or {_option(best._replace(letters=letters), names)}."
        f"{meaning * ('cross' in names)}"
    )


def _which_reading(best: Match, others: list[Alternative]) -> str:
    names = [name for name in AXES if any(name in each.names for each in others)]
    readings = [best, *(each.match for each in others)]
    return _offered(f"the shapes fit {len(readings)} readings", readings, names)


def _offered(cause: str, readings: list[Match], names: list[str] | None = None) -> str:
    """The option for each reading, with the axes of these arrays, or by default of all."""
    names = names or [name for name in AXES if readings[0].letters.get(name)]
    lines = [f"  {_option(each, names)} for {_sizes(each)}" for each in readings[:_MOST_OFFERED]]
    return "\n".join(
        [
            f"{cause}. The first reading below was taken. Pass the one that is right, or any other "
            "letters, or slice the arrays of cx.read_arrays yourself:",
            *lines,
            *["  …"] * (len(readings) > len(lines)),
        ]
    )


def about_misfit(matcher: Matcher, given: Mapping[str, int]) -> str:
    """Why no reading fits."""
    if given and (counts := sorted({reading.counts for reading in matcher.matches({})})):
        return (
            f"the shapes do not fit users={given['K'], given['J']}"
            f"{f' {_PLACES[matcher.stack_axis]}' if matcher.stack_axis else ''}. They allow "
            f"{' or '.join(map(str, counts))}."
        )
    if not matcher.orders and (found := matcher.reversed_match()):
        orders = {name: " ".join(letters[::-1]) for name, letters in found.letters.items()}
        return (
            "the shapes fit only with the axes of every array reversed, which is how MATLAB, Julia "
            f"and Fortran write plain HDF5. If that is the cause, pass axes={orders}."
        )
    name, user_axis, order, sizes = misfit(matcher)
    if (extents := matcher.stored[name].extents) is not None and not extents.all():
        return f"{name} has an empty cell. For a blocked link, store a matrix of zeros."
    sets = iter(sizes.get(SETS, ()))
    needed = [next(sets, a) if a == SETS else sizes.get(a, a) for a in order]
    reason = "by axes=" if name in matcher.orders else _PLACES[user_axis]
    unequal = " and ".join(f"{key[-1]} = {sizes[key]}" for key in ("K M", "J N") if sizes.get(key))
    agreeing_with = f" = ({', '.join(map(str, needed))}) to agree with the others" if sizes else ""
    return (
        f"{name} has {matcher.stored[name]}, but {reason} it needs ({', '.join(order)})"
        f"{agreeing_with}"
        f"{f', whose users have {unequal}' if unequal else ''}. If its axes are in "
        f"another order, or some count sets, give their letters in axes={{{name!r}: ...}}."
    )
