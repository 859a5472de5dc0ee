"""Keys of a sweep's points that go to the swept function, and not to the scenario."""

import numpy as np
import pytest

import coexist_nb as cx

SCENARIO = cx.Scenario()
HERE = {"draws": 1, "workers": 1, "progress": False}


def echo(channels, scenario, scheme, gain=1, *, seed):
    return {"got": f"{scenario.rate_bps:g} {scheme} {gain} {seed}"}


def test_a_readers_parameter_is_swept_beside_a_field():
    points = {"rate_bps": [1, 2], "scheme": ["mine", "paper"]}
    table = cx.sweep(SCENARIO, points, measure=echo, gain=3, **HERE)
    assert list(table.columns) == ["rate_bps", "scheme", "seed", "got", "error"]
    assert table.scheme.tolist() == ["mine", "paper"] * 2
    assert table.got.tolist() == ["1 mine 3 0", "1 paper 3 0", "2 mine 3 0", "2 paper 3 0"]


def test_a_point_that_leaves_a_key_out_takes_the_option_or_the_default():
    points = [{"scheme": "a", "gain": 5}, {}]
    table = cx.sweep(SCENARIO.replace(rate_bps=1), points, measure=echo, scheme="b", **HERE)
    assert table[["scheme", "gain", "got"]].to_numpy().tolist() == [
        ["a", 5, "1 a 5 0"],
        ["b", 1, "1 b 1 0"],
    ]


def test_functions_and_arrays_reach_other_processes():
    def apply(channels, scenario, **given):
        return {"value": given["rule"](given["F"])}

    points = {"rule": [lambda F: F.sum(), len], "F": [np.ones((2, 2)), np.ones((3, 3))]}
    table = cx.sweep(SCENARIO, points, measure=apply, **HERE | {"workers": 2})
    assert table.value.tolist() == [4, 9, 2, 3] and table.F[1].shape == (3, 3)


def test_methods_are_swept_and_cached_apart(tmp_path):
    for _ in "designed", "from the cache":
        table = cx.sweep(SCENARIO, {"method": ["joint", "sdp"]}, cache=tmp_path, **HERE)
        for row in table.itertuples():
            design = cx.design_transceivers(cx.draw_channels(SCENARIO), SCENARIO, row.method)
            assert row.interference_w == design.interference_w
        assert table.interference_w.nunique() == 2


@pytest.mark.parametrize(
    ("points", "measure", "message"),
    [
        ({"schema": [1]}, echo, "'schema' is not a field of Scenario. Try scheme"),
        ({"scheme": [1]}, None, "'scheme' is not a field"),
        ({"scenario": [SCENARIO]}, None, "'scenario' is not a field"),
        ({"method": ["joint", "spd"]}, None, "method must be one of"),
        ([{"scheme": 1}, {}], echo, "cannot call echo.*missing.*scheme"),
        ({"seed": [1]}, echo, "'seed' cannot be swept"),
        ({"error": [1]}, lambda c, s, error: {}, "table has its own column 'error'"),
        ({3: [1]}, lambda c, s, **options: {}, "3 is not a field"),
    ],
)
def test_a_key_that_cannot_be_used_is_refused(points, measure, message):
    with pytest.raises(ValueError, match=message):
        cx.sweep(SCENARIO, points, measure=measure, **HERE)
