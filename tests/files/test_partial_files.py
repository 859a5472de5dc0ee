"""The sizes of the `draw_missing` scenario as evidence of a partial file's axes."""

import numpy as np
import pytest
from file_samples import arrays, cell
from file_writers import mat, npz
from partial_layouts import Case, attempt, cases, offers, outcome

import coexist_nb as cx

pytestmark = pytest.mark.filterwarnings("error")
DOWNLINK, BOTH = ["downlink"], ["uplink", "downlink"]
CELL = [*BOTH, "self_interference", "cross"]


def squeezed(names, order, K, J, user_antennas, bs_antennas, sets, transposed=()):
    """A case as MATLAB's `squeeze` leaves it."""
    return Case(names, order, transposed, True, True, K, J, user_antennas, bs_antennas, sets)


KINDS = {
    "users by antennas": (squeezed(DOWNLINK, "SJKrc", 2, 4, 1, 8, 1), "right, with a warning"),
    "runs last": (squeezed(DOWNLINK, "rcJKS", 2, 4, 1, 8, 300), "right"),
    "columns in cells": (squeezed(BOTH, "JK|rcS", 3, 3, 1, 4, 1), "right, with a warning"),
    "tones in cells": (squeezed(BOTH, "JK|rcS", 3, 3, 1, 4, 10), "right, with a warning"),
    "transposed": (squeezed(BOTH, "JK|rcS", 3, 3, 2, 4, 1, DOWNLINK), "right, with a warning"),
    "users first or last": (squeezed(DOWNLINK, "SJKrc", 2, 3, 2, 4, 1), "right"),
    "as documented": (Case(CELL, "SJKrc", (), False, False, 3, 4, 1, 4, 1), "right"),
    # By their shapes these are ordinary cells, of 64 antennas and of 10 users.
    "subcarriers last": (squeezed(DOWNLINK, "JKrcS", 2, 1, 2, 4, 64), "warned, with the axes"),
    "runs in cells": (
        Case(BOTH, "SJK|rc", (), False, True, 1, 1, 1, 4, 10),
        "warned, with the axes",
    ),
    "reversed beside the radar": (
        squeezed(["downlink", "bs_to_radar"], "SrcJK", 1, 4, 2, 4, 1, DOWNLINK),
        "warned, with the axes",
    ),
    "as many sets as users": (squeezed(BOTH, "JKSrc", 3, 3, 2, 4, 3), "warned, with the axes"),
    "as many users as antennas": (
        squeezed(DOWNLINK, "rcJKS", 2, 4, 1, 4, 1),
        "warned, with the axes",
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_reading_with_the_scenario_s_sizes_is_taken_or_named(kind):
    case, expected = KINDS[kind]
    assert outcome(case, case.scenario) == expected


@pytest.mark.parametrize("kind", KINDS)
def test_each_named_option_gives_its_sizes_and_ends_the_warning(kind):
    case = KINDS[kind][0]
    lines = [line for line in attempt(case, case.scenario)[1].splitlines() if offers(line)]
    assert bool(lines) == (KINDS[kind][1] != "right")
    for line in lines:
        sets = cx.load_channel_sets(case.file, draw_missing=case.scenario, axes=offers(line)[0])
        stated = dict(each.split("=") for each in line.partition(" for ")[2].split(", "))
        found = {letter: str(n) for letter, n in (sets[0].sizes | {"S": len(sets)}).items()}
        assert ({"S": "1"} | stated).items() <= found.items()


def test_no_layout_of_the_grid_is_wrong_in_silence():
    grid = [case for case in cases(60) if not case.hides_a_transposition]
    assert len(grid) > 45
    assert not [case for case in grid if attempt(case, case.scenario) == (False, "")]


@pytest.mark.parametrize(
    "other", [{"downlink_users": 1}, {"user_antennas": 1, "downlink_users": 4, "bs_antennas": 2}]
)
def test_an_ordinary_cell_keeps_its_sizes_though_the_scenario_fits_another_reading(other):
    downlink = arrays(J=4, N=2, M0=8)["downlink"]
    scenario = cx.Scenario(bs_antennas=8).replace(**other)
    with pytest.warns(UserWarning, match="also fit the sizes of the draw_missing scenario"):
        (channels,) = cx.load_channel_sets(npz({"downlink": downlink}), draw_missing=scenario)
    assert np.array_equal(channels.downlink, downlink)


def test_asking_for_one_set_is_evidence_too():
    case = KINDS["tones in cells"][0]
    with pytest.warns(UserWarning, match="'K N0 S'"):
        assert cx.load_channels(case.file, draw_missing=case.scenario).sizes["M"] == 10
    case = KINDS["runs last"][0]
    with pytest.raises(ValueError, match=r"\(M0, J, S\) is 300 sets.*load_channel_sets"):
        cx.load_channels(case.file, draw_missing=case.scenario)


def test_user_axis_outranks_the_scenario_but_does_not_hide_it():
    case = KINDS["users by antennas"][0]
    right, said = attempt(case, case.scenario, user_axis="last")
    assert right is False and {"downlink": "J M0"} in offers(said)


def test_a_limit_rules_out_a_reading_and_not_the_file():
    downlink = arrays(J=2, N=4, M0=300)["downlink"]
    with pytest.warns(UserWarning, match="bs_antennas must be .* 256, got 300.*rules out"):
        sets = cx.load_channel_sets(npz({"downlink": downlink}), draw_missing=cx.Scenario())
    assert np.array_equal([each.downlink[0] for each in sets], downlink.transpose(2, 0, 1))


@pytest.mark.parametrize("name", ["H{1}", "H"])
def test_cells_for_several_studies_are_left_to_read_arrays(name):
    file = mat({"H": cell([np.ones((8, 3)), np.ones((16, 5))], (1, 2))})
    with pytest.raises(ValueError, match="cx.read_arrays") as refusal:
        cx.load_channel_sets(file, variables={"downlink": name}, draw_missing=cx.Scenario())
    assert "draw_missing" not in str(refusal.value)
