"""Algorithm 2 with the paper's stacked LMIs, against the compact ones."""

import sys

import numpy as np
import pytest

import coexist_nb as cx
from coexist_nb.alternating import limits
from coexist_nb.design.scaling import scale
from tests.random_problems import rayleigh_channels

pytestmark = pytest.mark.filterwarnings("error")

SMALL = cx.Scenario(uplink_users=1, downlink_users=1, radar_antennas=2, streams=1)


def assert_methods_agree(channels, scenario, solver=None):
    stacked = cx.design_transceivers(channels, scenario, "printed", solver=solver)
    compact = cx.design_transceivers(channels, scenario, "sdp")
    assert stacked.feasible and compact.feasible
    assert (np.diff(stacked.history_w) <= 0).all()
    assert stacked.interference_w / compact.interference_w == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    "changes",
    [
        pytest.param({"streams": None}, id="two streams"),
        pytest.param({"rate_bps": 5e7, "tx_distortion_db": -90}, id="high rate"),
        pytest.param({"uplink_users": 0, "downlink_users": 2}, id="no uplink"),
        pytest.param({"downlink_users": 0, "rx_distortion_db": -10}, id="no downlink"),
        pytest.param({"uplink_rate_bps": 0, "radar_csi_error": 0}, id="zero rate"),
        pytest.param({"csi_error": 0}, id="error only towards the radar"),
        pytest.param({"bs_antennas": 1, "user_antennas": 1}, id="one antenna"),
    ],
)
def test_agrees_with_sdp(changes):
    scenario = SMALL.replace(**changes)
    assert_methods_agree(cx.draw_channels(scenario, seed=0), scenario)


def test_agrees_with_sdp_on_unequal_antennas_with_strong_distortion():
    channels = rayleigh_channels(np.random.default_rng(0), K=1, J=1, M0=2, N0=2, M=1, N=1, R=3)
    scenario = cx.Scenario.normalised(rate_bps=0.5, tx_distortion_db=-10, rx_distortion_db=-13)
    assert_methods_agree(channels, scenario)


@pytest.mark.parametrize(
    "solver, changes",
    [("SCS", {"downlink_users": 0}), ("ECOS", {"csi_error": 0, "radar_csi_error": 0})],
)
def test_other_solvers(solver, changes):
    scenario = SMALL.replace(**changes)
    assert_methods_agree(cx.draw_channels(scenario, seed=0), scenario, solver)


def test_an_unreachable_rate_is_a_result():
    scenario = SMALL.replace(rate_bps=1e10, downlink_users=0)
    design = cx.design_transceivers(cx.draw_channels(scenario), scenario, "printed")
    assert not design.feasible
    assert 0 < design.rates_bps[0] < 1e10


@pytest.mark.parametrize(
    "scenario",
    [cx.Scenario(), SMALL.replace(radar_antennas=64), SMALL.replace(bs_antennas=4)],
    ids=["defaults", "large radar", "large base station"],
)
def test_large_problems_are_refused(scenario):
    with pytest.raises(ValueError, match="for small cases.*Use fewer.*method='sdp'"):
        cx.design_transceivers(cx.draw_channels(scenario), scenario, "printed")


@pytest.mark.parametrize(
    "changes", [{"uplink_users": 1, "downlink_users": 1}, {"csi_error": 0, "radar_csi_error": 0}]
)
def test_the_guard_takes_what_its_message_offers_and_the_defaults_without_error(changes):
    scenario = cx.Scenario(**changes)
    problem = scale(cx.draw_channels(scenario), scenario).problem
    assert limits.check_size(problem, "printed") is None


def test_the_benchmark_can_pass_the_guard(monkeypatch):
    scenario = SMALL.replace(downlink_users=0)
    channels = cx.draw_channels(scenario)
    monkeypatch.setattr(limits, "MOST_PRINTED_ROWS", 1)
    with pytest.raises(ValueError, match="for small cases"):
        cx.design_transceivers(channels, scenario, "printed")
    monkeypatch.setattr(limits, "MOST_PRINTED_ROWS", sys.maxsize)
    assert cx.design_transceivers(channels, scenario, "printed").stop_reason == "converged"
