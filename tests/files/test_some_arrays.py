"""Bringing only some of the arrays, and drawing the rest."""

import ast
import copy
import dataclasses
import pickle
import re
import warnings

import numpy as np
import pytest
from file_samples import AXES, DISTINCT, arrays, by_link, each, users_last
from file_writers import mat, npz

import coexist_nb as cx

pytestmark = pytest.mark.filterwarnings("error")
SCENARIO = cx.Scenario.close_radar()
RADAR = tuple(name for name in AXES if "radar" in name)
CELL = {name: H for name, H in arrays(**DISTINCT).items() if name not in RADAR}


def test_nothing_is_drawn_unless_the_reader_asks():
    with pytest.raises(ValueError, match="radar_to_downlink are missing.*draw_missing=scenario"):
        cx.load_channels(npz(CELL))
    assert cx.load_channels(npz(arrays()), draw_missing=SCENARIO).drawn == ()
    with pytest.raises(ValueError, match=r"are missing.*\n.*H \(2, 2\)"):
        cx.load_channels(npz({"H": np.eye(2)}), draw_missing=SCENARIO)
    with pytest.raises(ValueError, match=r"cross \(as 'H_DU'\) is missing"):
        cx.load_channels(npz(CELL), draw_missing=SCENARIO, variables={"cross": "H_DU"})


def test_the_cell_alone_sets_the_sizes_of_what_is_drawn():
    channels = cx.load_channels(npz(CELL), draw_missing=SCENARIO, seed=3)
    assert channels.sizes == DISTINCT
    assert channels.drawn == RADAR and "drawn=('uplink_to_radar'" in repr(channels)
    assert all(np.array_equal(getattr(channels, name), H) for name, H in CELL.items())
    larger = SCENARIO.replace(downlink_users=3, bs_antennas=5, user_antennas=7)
    assert np.array_equal(channels.bs_to_radar, cx.draw_channels(larger, 3).bs_to_radar[:, :4])
    assert channels == cx.draw_channels(SCENARIO, 3, given=CELL)


def test_the_self_interference_alone():
    H = arrays(N0=3, M0=3)["self_interference"]
    channels = cx.load_channels(
        mat({"H0": H}), variables={"self_interference": "H0"}, draw_missing=SCENARIO
    )
    assert channels == cx.draw_channels(SCENARIO.replace(bs_antennas=3)).replace(
        self_interference=H
    )
    assert set(channels.drawn) == AXES.keys() - {"self_interference"}


def test_a_whole_struct_beside_some_arrays_is_not_preferred_in_silence():
    file = mat({"measured": CELL, "model": arrays()})
    with pytest.warns(UserWarning, match="nothing was drawn.*measured.uplink was not read"):
        cx.load_channels(file, draw_missing=SCENARIO)
    assert cx.load_channels(file, draw_missing=SCENARIO, struct="measured").drawn == RADAR


@pytest.mark.parametrize("layout", [dict, users_last, by_link])
@pytest.mark.parametrize("sizes", [{}, {"K": 3, "J": 1, "N0": 8, "M0": 8}])
@pytest.mark.parametrize("names", [list(CELL), ["uplink", "downlink"], ["uplink"]], ids=len)
@pytest.mark.parametrize("count", [1, 16])
def test_few_arrays_are_read_or_come_with_the_option_that_reads_them(layout, sizes, names, count):
    fields = arrays(**sizes)
    stored = {name: layout(fields)[name] for name in names}
    file = npz(each(lambda H: np.stack([H] * count, -1), stored) if count > 1 else stored)

    def is_right(**options):
        sets = cx.load_channel_sets(file, draw_missing=SCENARIO, **options)
        same = [np.array_equal(getattr(sets[-1], name), fields[name]) for name in names]
        return len(sets) == count and all(same)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if not is_right():
            offers = re.findall(r"(axes|user_axis)=(\{.*?\}|'\w+')", str(caught[0].message))
            assert any(is_right(**{key: ast.literal_eval(value)}) for key, value in offers)


def test_sets_share_one_draw_until_they_are_drawn_again():
    file = npz(each(lambda H: np.stack([H, 2 * H], -1), CELL))
    first, second = cx.load_channel_sets(file, draw_missing=SCENARIO)
    assert first.drawn == second.drawn == RADAR
    assert np.array_equal(second.uplink, 2 * CELL["uplink"])
    assert np.array_equal(first.bs_to_radar, second.bs_to_radar)
    again = cx.draw_channels(SCENARIO, 1, given=first)
    assert again == cx.draw_channels(SCENARIO, 1, given=CELL) != first


def test_absent_antennas_and_users_are_absent_from_the_draw():
    downlink = arrays(J=3)["downlink"]
    downlink[1, 1] = 0
    file = mat({"uplink": np.zeros((0, 0)), "downlink": downlink})
    channels = cx.load_channels(file, draw_missing=SCENARIO, user_axis="first")
    assert channels.uplink.shape == (0, 2, 2)
    assert channels.radar_to_downlink.any(axis=2).tolist() == [[1, 1], [1, 0], [1, 1]]


def test_what_was_drawn_stays_known(tmp_path):
    channels = cx.draw_channels(SCENARIO, given=CELL)
    copies = [pickle.loads(pickle.dumps(channels)), copy.deepcopy(channels)]
    for name in ("h.npz", "h.mat"):
        for saved in (channels, [channels]):
            cx.save_channels(saved, tmp_path / name)
            copies.append(cx.load_channels(tmp_path / name))
    assert all(each == channels and each.drawn == RADAR for each in copies)
    assert channels.with_gains_db(bs_to_radar=-3).drawn == RADAR
    assert channels.replace(uplink_to_radar=channels.uplink_to_radar).drawn == RADAR[1:]
    assert list(vars(channels)) == list(dataclasses.asdict(channels)) == list(AXES)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"H": np.eye(2)}, r"given must be a dict .* got \['H'\]"),
        ({"uplink": np.eye(2)}, r"uplink has shape \(2, 2\), but needs the axes \(K, N0, M\)"),
        (CELL | {"self_interference": np.eye(2)}, "self_interference has shape.*uplink has N0 = 5"),
    ],
)
def test_bad_arrays(given, message):
    with pytest.raises(ValueError, match=message):
        cx.draw_channels(SCENARIO, given=given)
