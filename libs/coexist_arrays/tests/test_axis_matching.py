"""Shapes are matched to letters: a camera's frames, and a picture that is cut into tiles."""

import numpy as np
import pytest
from array_samples import cell

from coexist_arrays.axes import (
    Matcher,
    Schema,
    alternatives,
    as_consistent,
    misfit,
    stacked,
    with_sizes,
    with_stack_axis,
)

CAMERA = Schema({"frames": "PHW", "darks": "PHW", "mask": "HW"}, down="P")
FILTERING = Schema({"frames": "PHW", "filter": "WB", "filtered": "PHB"}, down="P")
TILES = Schema({"tiles": "IJHW", "left_edge": "IHB", "top_edge": "JBW"}, down="I", across="J")


def numbered(*shape):
    return np.arange(np.prod(shape)).reshape(shape)


def matcher(schema=CAMERA, orders=None, stack_axis=None, **arrays):
    """Each array may be given by its shape."""
    arrays = {name: numbered(*a) if isinstance(a, tuple) else a for name, a in arrays.items()}
    return Matcher(schema, {n: stacked(n, a) for n, a in arrays.items()}, orders, stack_axis)


def letters(match):
    return {name: "".join(order) for name, order in match.letters.items()}


@pytest.mark.parametrize(
    "stored",
    [
        {"frames": "PHW", "filtered": "PHB"},
        {"frames": "HWP", "filtered": "HBP"},
        {"frames": "PHW", "filtered": "HBP"},
        {"frames": "SPHW", "filter": "SWB"},
        {"frames": "1PHW", "filter": "1WB"},
        {"frames": "PH1W", "filter": "1W1B"},
        {"frames": "PSHW", "filter": "SWB"},
        {"frames": "P1HW", "filtered": "PHB"},
        {"frames": "SPHW", "filter": "WB"},
        {"frames": "SPHW", "filtered": "SHBP"},
    ],
    ids=lambda stored: " ".join(stored.values()),
)
def test_each_layout_gives_the_arrays_in_the_schema_s_order(stored):
    truth, arrays = {}, {}
    for name, order in stored.items():
        axes = "".join(letter for letter in "SPHWB" if letter in order)
        truth[name] = numbered(*({"S": 7, "P": 3, "H": 40, "W": 50, "B": 6}[a] for a in axes))
        moved = np.einsum(f"{axes}->{order.replace('1', '')}", truth[name])
        arrays[name] = np.expand_dims(moved, [at for at, a in enumerate(order) if a == "1"])
    search = matcher(FILTERING, **arrays)
    best = search.matches({})[0]
    assert letters(best) == stored
    for name, array in truth.items():
        sets = array if "S" in stored[name] else array[None]
        assert np.array_equal(best.array(name, search.stored[name]), sets)


def test_equal_lengths_leave_an_alternative_unless_the_values_are_the_same():
    search = matcher(frames=(2, 2, 2), mask=(2, 2))
    matches = search.matches({})
    (other,) = alternatives(matches, search.stored)
    assert (letters(matches[0])["frames"], letters(other.match)["frames"]) == ("PHW", "HWP")
    assert (other.names, other.open_question) == (["frames"], "stack axis")
    assert not alternatives(matches, matcher(frames=np.ones((2, 2, 2)), mask=(2, 2)).stored)
    (only,) = matcher(stack_axis="last", frames=(2, 2, 2), mask=(2, 2)).matches({})
    assert only.letters == other.match.letters


def test_given_sizes_tell_which_axis_was_squeezed_out():
    search = matcher(stack_axis="first", frames=(40, 50))
    for absent, order in {"P": "HW", "H": "PW", "W": "PH"}.items():
        assert letters(search.matches({absent: 1})[0]) == {"frames": order}


def test_a_stated_order_is_followed_and_may_hold_the_two_parts():
    order = CAMERA["mask"].parse("(W, H, C)", stack_last=False)
    search = matcher(orders={"mask": order}, mask=(parts := numbered(5, 4, 2)))
    (mask,) = search.matches({})[0].array("mask", search.stored["mask"])
    assert np.array_equal(mask, (parts @ [1, 1j]).T)
    assert CAMERA["frames"].parse("S ...", stack_last=True) == tuple("SHWP")
    assert not any(CAMERA["mask"].parse(text, False) for text in ("P H W", "H H", ""))


def test_tiles_of_unequal_sizes_are_padded_in_either_order_of_the_grid():
    heights, widths = (4, 2), (5, 5, 3)
    tiles = cell([np.ones((h, w)) for h in heights for w in widths], (2, 3))
    left = cell([np.ones((h, 6)) for h in heights], (2, 1))
    for grid in (tiles, tiles.T):
        search = matcher(TILES, tiles=grid, left_edge=left)
        best = search.matches({})[0]
        (padded,) = best.array("tiles", search.stored["tiles"])
        assert padded.shape == (2, 3, 4, 5) and best.counts == (3, 2)
        assert np.array_equal(padded.sum(axis=(2, 3)), np.outer(heights, widths))
    assert not matcher(TILES, tiles=tiles, left_edge=left[::-1]).matches({})


def test_known_sizes_find_any_order():
    search = matcher(frames=(50, 3, 700))
    (only,) = matches = with_sizes(search, {"P": 3, "H": 1, "W": 50})
    assert letters(only) == {"frames": "WPS"} and only.sets == 700
    assert with_stack_axis(matches, "last") and not with_stack_axis(matches, "first")


def test_arrays_that_follow_one_convention_are_likelier():
    matches = with_sizes(matcher(frames=(3, 4, 3), darks=(3, 4, 3)), {"P": 3, "H": 4, "W": 3})
    assert len(matches) == 4
    assert list(map(letters, as_consistent(matches))) == [{"frames": "PHW", "darks": "PHW"}]


def test_the_array_at_fault_is_named():
    search = matcher(frames=(3, 40, 50), darks=(3, 40, 50), mask=(41, 50))
    assert not search.matches({})
    name, stack_axis, order, sizes = misfit(search)
    assert (name, stack_axis, order, sizes["H"]) == ("mask", "first", ("H", "W"), 40)


@pytest.mark.parametrize("axes", ["H", "QHW", "HWP", "PHS", "JIHW"])
def test_a_schema_has_only_matrices_stacks_and_grids(axes):
    with pytest.raises(ValueError, match="x must be"):
        Schema({"x": axes}, down="I" if "I" in axes else "P", across="J")
