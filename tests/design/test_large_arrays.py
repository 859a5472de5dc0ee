"""Large cells, which take quasi-Newton steps, and the limits on size."""

import numpy as np
import pytest

import coexist_nb as cx
from coexist_nb.cellular import Cell, sample_channels
from coexist_nb.design import limits
from coexist_solver.search import least_interference


@pytest.mark.parametrize("seed", range(3))
def test_quasi_newton_steps_end_where_newtons_do(seed, monkeypatch):
    scenario = cx.Scenario(bs_antennas=3, rate_bps=2e7, radar_to_cell_error=0.01)
    channels = cx.draw_channels(scenario, seed)
    newton = cx.design_transceivers(channels, scenario)
    monkeypatch.setattr(least_interference, "MOST_NEWTON_COST", 0)
    other = cx.design_transceivers(channels, scenario)
    assert newton.feasible and other.feasible
    assert 0 < abs(10 * np.log10(other.interference_w / newton.interference_w)) < 0.03


def test_64_antennas_reach_the_floor_and_keep_their_rates():
    scenario = cx.Scenario(uplink_users=4, downlink_users=4, bs_antennas=64, rate_bps=5e6)
    channels = cx.draw_channels(scenario, seed=0)
    design = cx.design_transceivers(channels, scenario)
    assert design.feasible and 0 <= design.gap_db < 0.05
    true = Cell.from_design(design, sample_channels(channels, scenario, 5), scenario)
    assert true.rates_bps().min() >= scenario.rate_bps * (1 - 1e-4)


def test_128_antennas_can_be_designed_with_the_radar_or_for_detection():
    scenario = cx.Scenario(uplink_users=1, downlink_users=1, bs_antennas=128)
    channels = cx.draw_channels(scenario, seed=0)
    assert cx.codesign(channels, scenario).feasible
    design = cx.design_transceivers(
        channels, scenario, objective="detection", radar_precoder=np.eye(8)
    )
    assert design.feasible
    assert design.detection_snr == pytest.approx(cx.worst_case_snr(design, channels, scenario))


def test_every_size_that_was_released_is_still_taken():
    for antennas in range(1, 17):
        assert limits.check_size(min(100, 2048 // antennas**2), antennas, antennas) is None


@pytest.mark.parametrize("size", [(101, 2, 2), (2, 129, 2), (2, 17, 17), (17, 128, 2), (33, 32, 2)])
def test_a_larger_size_is_refused_with_no_advice_to_try_another_method(size):
    with pytest.raises(ValueError, match=f"{size[0]} users .* Use fewer users or antennas.$"):
        limits.check_size(*size)
