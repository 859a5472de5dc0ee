"""Sweeps over a reader's own sets of channels."""

import pytest
from pandas.testing import assert_frame_equal

import coexist_nb as cx

SCENARIO = cx.Scenario()
SETS = [cx.draw_channels(cx.Scenario.close_radar(uplink_users=3), seed) for seed in (7, 8, 9)]
GRID = {"rate_bps": [5e5, 5e6]}
HERE = {"workers": 1, "progress": False}


@pytest.fixture(scope="module")
def table():
    return cx.sweep(SCENARIO, GRID, channels=SETS, **HERE)


def test_each_set_is_designed_at_each_point(table):
    assert table["set"].tolist() == [0, 1, 2] * 2 and "drawn" not in table
    for row in table.itertuples():
        design = cx.design_transceivers(SETS[row.set], cx.Scenario(rate_bps=row.rate_bps))
        assert row.interference_w == pytest.approx(design.interference_w, rel=1e-6, abs=0)


def test_other_processes_give_the_same_table_with_progress(table, capsys):
    assert_frame_equal(cx.sweep(SCENARIO, GRID, channels=iter(SETS), workers=2), table)
    assert "6/6" in capsys.readouterr().err


def test_a_dask_cluster_gets_the_sets_whole(table):
    distributed = pytest.importorskip("distributed")
    partial = cx.draw_channels(SCENARIO, given={"uplink": SETS[0].uplink})
    with distributed.Client(
        processes=False, n_workers=1, dashboard_address=None, set_as_default=False
    ) as client:
        there = {"client": client, "progress": False}
        assert_frame_equal(cx.sweep(SCENARIO, GRID, channels=SETS, **there), table)
        seen = cx.sweep(
            SCENARIO, channels=partial, measure=lambda c, _: {"n": len(c.drawn)}, **there
        )
    assert seen.n.tolist() == [7] and seen.drawn[0].startswith("downlink self_interference")


def test_the_cache_tells_sets_apart(table, tmp_path):
    cx.sweep(SCENARIO, GRID, channels=SETS[::-1], cache=tmp_path, **HERE)
    assert_frame_equal(cx.sweep(SCENARIO, GRID, channels=SETS, cache=tmp_path, **HERE), table)


def test_rates_are_checked_against_the_sets_users():
    three = SCENARIO.replace(uplink_rate_bps=(1e5, 2e5, 3e5))
    assert cx.sweep(three, channels=SETS[:1], **HERE).feasible.all()
    with pytest.raises(ValueError, match="2 rates.* 3 uplink users"):
        cx.sweep(SCENARIO.replace(uplink_rate_bps=(1e5, 2e5)), channels=SETS, **HERE)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"channels": "h.npz"}, "channels must be a Channels or a list of them, got a str"),
        ({"channels": []}, "got none"),
        ({"channels": SETS, "draws": 2}, r"draws=2 has no effect.*sets\[:2\]"),
        ({"channels": SETS, "points": {"radar_distance_m": [9]}}, "radar_distance_m matters only"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        cx.sweep(SCENARIO, **arguments, **HERE)


def test_the_fields_that_are_refused_do_not_change_a_design():
    fields = cx.propagation.DRAWING_FIELDS
    other = SCENARIO.replace(**{field: getattr(SCENARIO, field) + 1 for field in fields})
    assert_frame_equal(*(cx.sweep(each, channels=SETS[:1], **HERE) for each in (SCENARIO, other)))
