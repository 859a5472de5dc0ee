"""Many sets of channels in one file."""

from pathlib import Path

import numpy as np
import pytest
from file_samples import AXES, DISTINCT, arrays, by_link, cell, each, in_cells, users_last
from file_writers import mat, npz, structs

from coexist_nb import Channels, load_channel_sets, load_channels, save_channels

pytestmark = pytest.mark.filterwarnings("error")
DATA = Path(__file__).parent / "data"


def several(count, **sizes):
    return [each(lambda H, s=s: H + 1000 * s, arrays(**sizes)) for s in range(count)]


def channels(sets):
    return [Channels(**fields) for fields in sets]


def stacked(sets, axis, layout=dict):
    return {name: np.stack([layout(fields)[name] for fields in sets], axis) for name in AXES}


FORMS = {
    "first": lambda s: npz(stacked(s, 0)),
    "last": lambda s: npz(stacked(s, -1)),
    "MATLAB": lambda s: mat(stacked(s, -1, users_last)),
    "first, users last": lambda s: npz(stacked(s, 0, users_last)),
    "behind the users": lambda s: npz(stacked(s, -3)),
    "ray tracer": lambda s: npz(each(lambda H: H[None, ..., None, :], stacked(s, -1, by_link))),
    "two axes": lambda s: npz(each(lambda H: H.reshape(*H.shape[:-1], 2, 3), stacked(s, -1))),
    "both ends": lambda s: npz(
        each(lambda H: np.moveaxis(H.reshape(2, 3, *H.shape[1:]), 1, -1), stacked(s, 0))
    ),
    "cells": lambda s: mat({n: cell([users_last(f)[n] for f in s], (1, -1)) for n in AXES}),
    "cells of cells": lambda s: mat({n: cell([in_cells(f)[n] for f in s], (-1, 1)) for n in AXES}),
    "structs": lambda s: mat({"H": structs(s)}, do_compression=True),
    "cells of structs": lambda s: mat({"runs": cell([{"H": f} for f in s], (1, -1))}),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("sizes", [{"K": 3}, {"J": 3, "M": 1, "N": 1}, {"K": 1, "N0": 4}])
def test_sets_are_read_in_order(form, sizes):
    sets = several(6, **sizes)
    assert load_channel_sets(FORMS[form](sets)) == channels(sets)


@pytest.mark.parametrize("axis", [0, -1])
@pytest.mark.parametrize("count", [1, 2, 8])
def test_as_many_sets_as_there_are_users_or_antennas(axis, count):
    sets = several(count)
    assert load_channel_sets(npz(stacked(sets, axis))) == channels(sets)


def test_each_user_s_cell_may_hold_its_subcarriers():
    sets = several(9, **DISTINCT)
    stored = {
        name: cell(list(H.reshape(-1, *H.shape[-3:])), H.shape[:-3]) if H.ndim > 3 else H
        for name, H in stacked(sets, -1).items()
    }
    assert load_channel_sets(mat(stored)) == channels(sets)


def test_when_every_size_is_alike_the_place_of_the_sets_is_in_doubt():
    sets = several(2, R=2)
    file = npz(stacked(sets, -1))
    with pytest.warns(UserWarning, match="user_axis|axes=") as caught:
        assert load_channel_sets(file) != channels(sets)
    assert any("'K N0 M S'" in str(doubt.message) for doubt in caught)
    assert load_channel_sets(file, axes="... S") == channels(sets)


def test_an_array_may_serve_every_set():
    shared = {"self_interference": arrays()["self_interference"]}
    file = npz(stacked(several(5), -1) | shared)
    expected = channels([fields | shared for fields in several(5)])
    with pytest.warns(UserWarning, match="axes={'self_interference': 'N0 M0'} to confirm"):
        assert load_channel_sets(file) == expected
    assert load_channel_sets(file, axes={"self_interference": "N0 M0"}) == expected


def test_the_options_are_those_of_one_set():
    stored = stacked(several(3), 0)
    stored["H_DU"] = stored.pop("cross").swapaxes(0, 2)
    options = {"variables": {"cross": "H_DU"}, "axes": {"cross": "K J S N M"}}
    assert load_channel_sets(npz(stored), **options) == channels(several(3))


def test_bad_files_of_sets():
    stored = stacked(several(5), -1)
    with pytest.raises(ValueError, match="is 5 sets.*Use load_channel_sets"):
        load_channels(npz(stored))
    with pytest.raises(
        ValueError, match=r"cross has shape \(2, 2, 2, 2, 4\).* = \(2, 2, 2, 2, 5\)"
    ):
        load_channel_sets(npz(stored | {"cross": stored["cross"][..., :4]}))
    with pytest.raises(ValueError, match=r"has shape \(.*0\)"):
        load_channel_sets(npz(each(lambda H: H[..., :0], stored)))
    stored["downlink"][1, 0, 1, 3] = np.nan
    with pytest.raises(ValueError, match=r"in set 3, downlink\[1, 0, 1\] is .*nan"):
        load_channel_sets(npz(stored))


@pytest.mark.parametrize(("count", "antennas"), [(100_001, 2), (100_000, 1000)])
def test_sets_are_limited_together_even_if_the_file_is_small(count, antennas):
    file = npz(arrays(R=antennas) | {"self_interference": np.zeros((count, 2, 2), np.int8)})
    with pytest.raises(ValueError, match=f"too large together: {count:,} of them"):
        load_channel_sets(file)


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
@pytest.mark.parametrize("sizes", [{"R": 2}, {"K": 0}, dict.fromkeys(DISTINCT, 1), DISTINCT])
@pytest.mark.parametrize("count", [1, 2])
def test_saved_sets_load_exactly_and_silently(tmp_path, suffix, sizes, count):
    sets = channels(several(count, **sizes))
    save_channels(iter(sets), tmp_path / f"h{suffix}")
    assert load_channel_sets(tmp_path / f"h{suffix}") == sets


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_the_format_of_sets(tmp_path, suffix):
    sets = channels(several(2, R=2))
    assert load_channel_sets(DATA / f"version4_sets{suffix}") == sets
    save_channels(sets, tmp_path / "h.npz")
    with np.load(tmp_path / "h.npz") as file:
        assert file["coexist_nb_format_version"] == 4
        assert np.array_equal(file["cross"][1], sets[1].cross)


def test_what_cannot_be_saved_leaves_no_file(tmp_path):
    path, sets = tmp_path / "h.npz", channels([arrays(), arrays(K=3)])
    with pytest.raises(ValueError, match=r"same sizes.* set 1 is Channels\(K=3"):
        save_channels(sets, path)
    with pytest.raises(ValueError, match="from 1 to 100,000 sets, got none"):
        save_channels([], path)
    with pytest.raises(TypeError, match="got a list of dict"):
        save_channels([arrays()], path)
    assert not path.exists()
