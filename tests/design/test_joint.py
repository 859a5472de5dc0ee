"""The joint method, its floor and its verdicts."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.linalg import eigvalsh
from scipy.optimize import brentq

import coexist_nb as cx
from benchmarks.quality import multi_start_w
from tests.random_problems import rayleigh_channels

IDEAL = cx.Scenario.normalised(
    csi_error=0, radar_csi_error=0, tx_distortion_db=-np.inf, rx_distortion_db=-np.inf
)
LINK = rayleigh_channels(np.random.default_rng(0), K=1, J=0, M0=1, N0=3, M=3, N=1, R=5)


def decibels(ratio):
    return 10 * np.log10(ratio)


def water_filling_power(gains, bits):
    level = brentq(lambda mu: np.log2(np.maximum(mu * gains, 1)).sum() - bits, 1e-9, 1e9)
    return np.maximum(level - 1 / gains, 0).sum()


@pytest.mark.parametrize("bits", [0.01, 1, 6])
def test_one_link_with_perfect_csi_is_water_filling(bits):
    H, G = LINK.uplink[0], LINK.uplink_to_radar[0]
    best = water_filling_power(eigvalsh(H.conj().T @ H, G.conj().T @ G), bits)
    design = cx.design_transceivers(LINK, IDEAL.replace(rate_bps=bits))
    assert design.feasible
    assert design.interference_w == pytest.approx(best, rel=2e-3)
    assert design.interference_floor_w == pytest.approx(best, rel=1e-3)


def test_one_antenna_with_channel_error_has_a_closed_form():
    """The best fixed receiver has the worst-case MSE 1/(1 + p·|h|²(1 - δ)²) at low SNR."""
    link = rayleigh_channels(np.random.default_rng(3), K=1, J=0, M0=1, N0=1, M=1, N=1, R=4)
    design = cx.design_transceivers(link, IDEAL.replace(csi_error=0.2, radar_csi_error=0.3))
    power = 1 / (0.8 * abs(link.uplink.item())) ** 2
    gain = (np.linalg.norm(link.uplink_to_radar) * (1 + 0.3 / 2)) ** 2
    assert design.interference_w == pytest.approx(power * gain, rel=2e-3)
    assert design.gap_db < 0.01


def test_equal_modes_share_the_power_even_at_a_low_rate():
    """An error of norm δ takes δ from one mode, but only δ/√2 from each of two."""
    link = rayleigh_channels(np.random.default_rng(0), K=1, J=0, M0=1, N0=2, M=2, N=1, R=2)
    link = link.replace(uplink=[np.eye(2)], uplink_to_radar=[np.eye(2)])
    design = cx.design_transceivers(link, IDEAL.replace(rate_bps=1e-3, csi_error=0.1 * np.sqrt(2)))
    power = 1e-3 * np.log(2) / (1 - 0.1 / np.sqrt(2)) ** 2
    assert design.interference_w == pytest.approx(power, rel=2e-3)


@pytest.mark.parametrize("seed", range(4))
def test_a_link_is_served_until_an_error_can_cancel_its_strongest_mode(seed):
    scenario = cx.Scenario(uplink_users=1, downlink_users=0, rate_bps=1e3, streams=1)
    channels = cx.draw_channels(scenario, seed)
    limit = 2 * np.linalg.norm(channels.uplink[0], 2) / np.linalg.norm(channels.uplink[0])
    assert cx.design_transceivers(channels, scenario.replace(csi_error=0.95 * limit)).feasible


def test_a_crowded_cell_is_not_given_up_before_it_settles():
    scenario = cx.Scenario(uplink_users=20, downlink_users=20, radar_antennas=48)
    assert cx.design_transceivers(cx.draw_channels(scenario, seed=8), scenario).feasible


def test_the_highest_rate_of_one_link_is_its_capacity():
    gains = np.linalg.svdvals(LINK.uplink[0]) ** 2
    capacity = brentq(lambda bits: water_filling_power(gains, bits) - 100, 1, 40)
    assert 0.99 * capacity < cx.highest_common_rate(LINK, IDEAL) <= capacity
    beyond = cx.design_transceivers(LINK, IDEAL.replace(rate_bps=1.001 * capacity))
    assert (beyond.status, beyond.interference_floor_w) == ("proved infeasible", np.inf)
    assert "out of reach for uplink user 1," in beyond.message


def test_the_highest_common_rate_is_the_edge():
    scenario = cx.Scenario()
    channels = cx.draw_channels(scenario, 1)
    highest = cx.highest_common_rate(channels, scenario)
    assert cx.design_transceivers(channels, scenario.replace(rate_bps=highest)).feasible
    beyond = cx.design_transceivers(channels, scenario.replace(rate_bps=1.02 * highest))
    assert (beyond.feasible, beyond.status) == (False, "no design found")
    assert beyond.rates_bps.min() > 0.95 * highest
    assert f"uplink user 1 {beyond.rates_bps[0] / 1e6:.4g} Mbit/s" in beyond.message
    assert cx.highest_common_rate(channels, scenario.replace(csi_error=2)) == 0


def test_the_median_gap_to_the_floor_at_the_defaults():
    scenario = cx.Scenario()
    gaps = [
        cx.design_transceivers(cx.draw_channels(scenario, s), scenario).gap_db for s in range(100)
    ]
    assert min(gaps) >= 0
    assert np.median(gaps) <= 0.05


@pytest.mark.parametrize("seed", range(3))
def test_random_starts_find_nothing_better(seed):
    scenario = cx.Scenario(rate_bps=1e8)
    channels = cx.draw_channels(scenario, seed)
    design, best = cx.design_transceivers(channels, scenario), multi_start_w(channels, scenario, 12)
    assert design.interference_floor_w < best < np.inf
    assert decibels(design.interference_w / best) < 0.05


@pytest.mark.parametrize("seed, rate_bps", [(1001, 190.8e6), (1014, 139.5e6)])
def test_random_starts_find_nothing_better_within_a_percent_of_the_edge(seed, rate_bps):
    scenario = cx.Scenario(rate_bps=rate_bps)
    channels = cx.draw_channels(scenario, seed)
    design, best = cx.design_transceivers(channels, scenario), multi_start_w(channels, scenario, 16)
    assert design.feasible and best < np.inf
    assert decibels(design.interference_w / best) < 0.05


@pytest.mark.parametrize(
    "changes",
    [
        {"bs_antennas": 1, "user_antennas": 1},
        {"bs_antennas": 3, "user_antennas": 1},
        {"uplink_users": 0},
        {"downlink_users": 0},
        {"uplink_users": 0, "downlink_users": 0},
        {"rate_bps": 0},
        {"uplink_rate_bps": (0, 1e6), "downlink_rate_bps": 2e6},
    ],
    ids=str,
)
def test_edge_cases_get_just_their_rates(changes):
    scenario = cx.Scenario(**changes)
    design = cx.design_transceivers(cx.draw_channels(scenario), scenario)
    wanted = scenario.required_rates_bps(scenario.uplink_users, scenario.downlink_users)
    assert design.feasible
    np.testing.assert_allclose(design.rates_bps, wanted, rtol=0.02)
    assert ((design.powers_w > 0) == (wanted > 0)).all()
    assert design.history_w[-1] == design.interference_w


@pytest.mark.parametrize(
    "changes, options, message",
    [
        ({}, {"method": "fast"}, "method must be one of joint, sdp, printed, got 'fast'"),
        ({}, {"objective": "rate"}, "objective must be one of"),
        ({}, {"solver": "SCS"}, "uses no conic solver"),
        ({}, {"sector_deg": (0, 10)}, "no effect without"),
        ({}, {"method": "sdp", "objective": "detection"}, "needs method='joint'"),
        ({"uplink_rate_bps": (1, 2, 3)}, {}, "3 rates"),
        ({"uplink_users": 99}, {}, "101 users"),
        ({"bs_antennas": 200}, {}, "200 antennas"),
    ],
)
def test_bad_arguments_are_named(changes, options, message):
    scenario = cx.Scenario(**changes)
    with pytest.raises(ValueError, match=message):
        cx.design_transceivers(cx.draw_channels(scenario), scenario, **options)


def test_swapped_arguments_are_named():
    with pytest.raises(ValueError, match="channels must be a Channels, got a Scenario"):
        cx.design_transceivers(IDEAL, LINK)


def test_a_design_loads_neither_cvxpy_nor_plotly():
    code = (
        "import sys, coexist_nb as cx; s = cx.Scenario();"
        "cx.design_transceivers(cx.draw_channels(s), s);"
        "assert not {'cvxpy', 'plotly', 'pandas'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_link_spreads_its_streams_over_the_null_space_of_its_channel_to_the_radar():
    """Of nine antennas with unequal gains, the radar hears only the first, which is the weakest.

    On the other eight the radar hears only the error, which takes up the strongest beam. So each
    gets the same power, although water-filling would use one of them.
    """
    gains = np.linspace(0.2, 1, 9)
    channels = rayleigh_channels(np.random.default_rng(0), K=1, J=0, M0=1, N0=9, M=9, N=1, R=1)
    channels = channels.replace(uplink=np.diag(gains)[None], uplink_to_radar=np.eye(1, 9)[None])
    scenario = IDEAL.replace(rate_bps=0.1, radar_csi_error=0.03)
    design = cx.design_transceivers(channels, scenario, effort=0.01)
    power = brentq(lambda p: np.log2(1 + gains[1:] ** 2 * p).sum() - 0.1, 0, 1)
    radius = 0.03 / 3  # θ times the RMS entry
    assert design.feasible and abs(decibels(design.interference_w / (radius**2 * power))) < 0.3
