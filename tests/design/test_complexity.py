"""The counted sizes against the programmes that the methods really build."""

import numpy as np
import pytest

import coexist_nb as cx
from coexist_nb.alternating import conic, printed, sdp, steps
from coexist_nb.alternating.algorithm import right_singular_start
from coexist_nb.design import complexity
from coexist_nb.design.scaling import scale
from coexist_solver import certify


@pytest.mark.parametrize("name, form", [("stacked", printed.STACKED), ("compact", sdp.COMPACT)])
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"bs_antennas": 3, "user_antennas": 1, "uplink_users": 1, "radar_antennas": 4},
        {"downlink_users": 0, "streams": 1, "radar_antennas": 1},
        {"uplink_users": 0, "tx_distortion_db": -np.inf},
        {"rx_distortion_db": -np.inf, "radar_antennas": 2},
    ],
)
def test_blocks_are_those_of_a_real_precoder_step(name, form, changes, monkeypatch):
    built = []
    monkeypatch.setattr(conic.Programme, "minimise", lambda self, *_: built.append(self))
    scenario = cx.Scenario(**changes)
    problem = scale(cx.draw_channels(scenario), scenario).problem
    point = steps.mmse_receivers(problem, right_singular_start(problem))
    steps.precoder_step(problem, point, certify(problem, point), form, "CLARABEL")
    (programme,) = built
    lmis = [
        member
        for (kind, _), members in programme._cones.items()
        for member in members
        if kind == "semidefinite"
    ]
    shape, power_limits = complexity.shapes(scenario)[name], len(problem.power_limits)
    assert sorted(shape.blocks[:-power_limits]) == sorted(len(each.constant) for each in lmis)
    assert shape.unknowns == len(np.unique(np.concatenate([each.columns for each in lmis])))


def test_the_stated_sizes_at_the_defaults():
    # Pairs 2(4 + 4 + 1), the radar 2(8·4·(2 + 2) + 8·2 + 1), and powers 4 + 1 or 8 + 1
    shape = complexity.shapes(cx.Scenario())["stated"]
    assert shape.blocks.tolist() == [18] * 16 + [290, 5, 5, 9]
    assert shape.unknowns == 4 * 8 + 2 * 4 + 2


def test_the_operation_count():
    assert complexity.Shape(2, np.array([1, 2])).operations == 2 * 2 * (4 + 2 * 5 + 9)


def test_only_the_compact_count_ignores_the_size_of_the_radar():
    small, large = (complexity.operation_counts(cx.Scenario(radar_antennas=R)) for R in (8, 16))
    assert large["compact"] == small["compact"] < small["stated"] < small["stacked"]
    assert large["stated"] > small["stated"] and large["stacked"] > small["stacked"]
