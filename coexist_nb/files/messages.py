"""What to tell the reader when no reading of a file fits, or when several do."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping

from coexist_arrays.axes.any_order import as_consistent
from coexist_arrays.axes.cells import Stored
from coexist_arrays.axes.layouts import FIRST, LAST, LINKS, Layout, rounds
from coexist_arrays.axes.letters import ONE, SETS, Sizes, Slack
from coexist_arrays.axes.matching import Reading, Shapes, agreeing, distinct

from ..channels import AXES

_MOST_OFFERED = 12
_PLACES = {
    FIRST: "with the user axis first",
    LAST: "with the user axis last",
    LINKS: "with each user axis before its antennas",
}


def differing(best: Reading, other: Reading, stored: Mapping[str, Stored]) -> list[str]:
    """The arrays that two readings give differently. NaN is left for `Channels` to refuse."""

    def same(name: str) -> bool:
        a, b = best.array(name, stored[name]), other.array(name, stored[name])
        return a.shape == b.shape and bool(((a == b) | (a != a)).all())

    unlike = [name for name in AXES if best.letters.get(name) != other.letters.get(name)]
    return [name for name in unlike if not same(name)]


def about_rivals(
    readings: list[Reading], shapes: Shapes, stored: Mapping[str, Stored]
) -> list[str]:
    """Warnings that name the options which would choose another reading than the first.

    Args:
        readings: The best first.
        shapes: What the reader has said about the axes.
        stored: The arrays, with their values.

    Raises:
        ValueError: Another reading is as likely as the first.
    """
    best, rivals = readings[0], _rivals(readings, stored)
    for other, names in rivals:
        if other.rank == best.rank:
            raise ValueError(_tie(best, other, names))

    by_option: dict[str, list[tuple[Reading, list[str]]]] = defaultdict(list)
    for other, names in rivals:
        if not set(names) <= shapes.orders.keys():
            by_option[_deciding_option(best, other, readings)].append((other, names))
    doubts = [_which_order(best, by_option["order"])] if by_option["order"] else []
    if by_option["axes"]:  # The shorter options cannot reach every reading.
        return [
            _which_reading(best, [each for each in rivals if each not in by_option["order"]]),
            *doubts,
        ]
    if by_option["user_axis"]:
        return [_which_user_axis(best), *doubts]
    if by_option["users"] and not shapes.user_axis:
        return [_which_users(best, readings), *doubts]
    return doubts


def about_scenario(
    best: Reading, by_shapes: list[Reading], by_sizes: list[Reading], stored: Mapping[str, Stored]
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
    elif by_shapes and not _rivals(by_shapes + as_consistent(by_sizes), stored):
        return []
    else:
        cause = "the sizes of the draw_missing scenario fit more than one order of the axes"
    others = [each for each, _ in _rivals([best, *by_shapes[:1], *by_sizes], stored)]
    return [_offered(cause, [best, *others])] if others else []


def about_limit(excess: str, readings: list[Reading], stored: Mapping[str, Stored]) -> list[str]:
    """A warning that the likeliest reading has an `excess`, so another was taken."""
    others = [each for each, _ in _rivals(readings, stored)]
    return [_offered(f"{excess} That rules out the likeliest reading", [readings[0], *others])]


def _rivals(
    readings: list[Reading], stored: Mapping[str, Stored]
) -> list[tuple[Reading, list[str]]]:
    """The readings that differ from the best, each with the arrays in which it does."""
    others = distinct(readings)[1:]
    return [(each, names) for each in others if (names := differing(readings[0], each, stored))]


def _deciding_option(best: Reading, other: Reading, readings: list[Reading]) -> str:
    if other.rank.second_choice and other.layout == best.layout and other.sizes == best.sizes:
        return "order"
    if other.layout.sets == best.layout.sets:
        likeliest = other.rank == min(r.rank for r in readings if r.layout == other.layout)
        if likeliest and {best.layout.user_axes, other.layout.user_axes} == {(FIRST,), (LAST,)}:
            return "user_axis"
        if other.users != best.users and (other.rank.slack or other.rank.challenger):
            return "users"
    return "axes"


def about_sharing(best: Reading, stated: Collection[str]) -> list[str]:
    """A warning if the file was read as many sets, with arrays that have only one."""
    shared = [name for name, letters in best.letters.items() if letters and SETS not in letters]
    if not any(best.layout.sets) or not (names := [n for n in shared if n not in stated]):
        return []
    return [
        f"no axis of sets was found in {', '.join(names)}, so every set got the same. Pass "
        f"{_option(best, names)} to confirm that."
    ]


def _sizes(reading: Reading) -> str:
    sizes = reading.sizes | {SETS: " × ".join(map(str, reading.sizes.get(SETS, ())))}
    letters = ("K", "J", "M0", "N0", "M", "N", "R", SETS)
    return ", ".join(f"{a}={sizes[a]}" for a in letters if sizes.get(a, "") != "")


def _option(reading: Reading, names: list[str]) -> str:
    return f"axes={ {name: ' '.join(reading.letters[name]) for name in names} }"


def _tie(best: Reading, other: Reading, names: list[str]) -> str:
    either = f"{_option(best, names)} or {_option(other, names)}"
    if best.users == other.users:
        return f"the shapes fit more than one order of the axes. Pass {either}."
    return (
        f"so many axes of length 1 are missing that the shapes fit both ({_sizes(best)}) and "
        f"({_sizes(other)}). Pass users={best.users} or users={other.users}, or save the arrays "
        "without squeezing them."
    )


def _which_user_axis(best: Reading) -> str:
    (place,) = best.layout.user_axes
    return (
        f"the shapes fit with the user axis first or last. They were read with it {place}"
        f"{', which is the documented order' if place == FIRST else ''}. "
        "Pass user_axis='first' or user_axis='last' to say which is right."
    )


def _which_users(best: Reading, readings: list[Reading]) -> str:
    others = sorted({reading.users for reading in readings} - {best.users})
    return (
        "axes of length 1 are missing, so the shapes do not tell users from antennas. They were "
        f"read as {_sizes(best)}. Pass users={best.users} to confirm that, or "
        f"{' or '.join(f'users={other}' for other in others)}."
    )


def _which_order(best: Reading, rivals: list[tuple[Reading, list[str]]]) -> str:
    """The sizes are settled, but some arrays have two axes of one length."""
    others = {name: other.letters[name] for other, names in reversed(rivals) for name in names}
    names = [name for name in AXES if name in others]
    meaning = " J counts the downlink users, who receive, and K the uplink users, who send."
    return (
        f"the shapes do not settle the axes of {', '.join(names)}. Pass {_option(best, names)} to "
        f"confirm the order that was read, or {_option(best._replace(letters=others), names)}."
        f"{meaning * ('cross' in names)}"
    )


def _which_reading(best: Reading, rivals: list[tuple[Reading, list[str]]]) -> str:
    names = [name for name in AXES if any(name in differ for _, differ in rivals)]
    readings = [best, *(other for other, _ in rivals)]
    return _offered(f"the shapes fit {len(readings)} readings", readings, names)


def _offered(cause: str, readings: list[Reading], names: list[str] | None = None) -> str:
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


def about_misfit(shapes: Shapes, given: Sizes) -> str:
    """Why no reading fits."""
    if given and (counts := sorted({reading.users for reading in shapes.readings({})})):
        return (
            f"the shapes do not fit users={given['K'], given['J']}"
            f"{f' {_PLACES[shapes.user_axis]}' if shapes.user_axis else ''}. They allow "
            f"{' or '.join(map(str, counts))}."
        )
    if not shapes.orders and (found := _reversed(shapes)):
        orders = {name: " ".join(letters[::-1]) for name, letters in found.letters.items()}
        return (
            "the shapes fit only with the axes of every array reversed, which is how MATLAB, Julia "
            f"and Fortran write plain HDF5. If that is the cause, pass axes={orders}."
        )
    name, layout, sizes = next(_suspects(shapes))
    if (extents := shapes.stored[name].extents) is not None and not extents.all():
        return f"{name} has an empty cell. For a blocked link, store a matrix of zeros."
    order = shapes.orders.get(name) or next(layout.orders(name))
    if name not in shapes.orders and shapes.stored[name].cells is not None:
        order = (SETS,) * sum(layout.sets) + AXES[name]
    sets = iter(sizes.get(SETS, ()))
    needed = [next(sets, a) if a == SETS else ONE if a == ONE else sizes.get(a, a) for a in order]
    reason = "by axes=" if name in shapes.orders else _PLACES[layout.user_axes[0]]
    unequal = " and ".join(f"{key[-1]} = {sizes[key]}" for key in ("K M", "J N") if sizes.get(key))
    agreeing_with = f" = ({', '.join(map(str, needed))}) to agree with the others" if sizes else ""
    return (
        f"{name} has {shapes.stored[name]}, but {reason} it needs ({', '.join(order)})"
        f"{agreeing_with}"
        f"{f', whose users have {unequal}' if unequal else ''}. If its axes are in "
        f"another order, or some count sets, give their letters in axes={{{name!r}: ...}}."
    )


def _reversed(shapes: Shapes) -> Reading | None:
    if any(stored.cells is not None for stored in shapes.stored.values()):
        return None
    turned = {name: Stored(stored.array.T) for name, stored in shapes.stored.items()}
    return next(iter(Shapes(turned, {}, shapes.user_axis).readings({})), None)


def _suspects(shapes: Shapes) -> Iterator[tuple[str, Layout, Sizes]]:
    """Arrays without which the others agree on these sizes, and then the first not to fit."""
    layouts = dict.fromkeys(each for held in rounds(shapes.user_axis) for each in held.layouts)
    plain = [each for each in layouts if each == Layout(each.user_axes[:1], each.sets)]
    # An order that the reader gave is the likeliest to be at fault.
    names = sorted(reversed(shapes.names), key=lambda name: name not in shapes.orders)
    trials = [([name], layout) for layout in plain for name in names]
    for suspects, layout in [*trials, *((shapes.names, layout) for layout in plain)]:
        known: list[Sizes] = [{}]
        for name in [name for name in shapes.names if name not in suspects] + suspects:
            if not (agreed := agreeing(known, shapes.options(name, layout, Slack.AMONG))):
                if name in suspects:
                    yield name, layout, known[0]
                break
            known = agreed
