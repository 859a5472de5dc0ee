"""The joint method with a radar that is heard and an imperfect cancellation."""

import numpy as np
import pytest

import coexist_nb as cx
from benchmarks.quality import multi_start_w
from tests.random_problems import rayleigh_channels

IDEAL = cx.Scenario.normalised(
    csi_error=0, radar_csi_error=0, tx_distortion_db=-np.inf, rx_distortion_db=-np.inf
)


@pytest.mark.parametrize("projects", [False, True])
def test_one_antenna_speaks_over_the_radar_at_its_loudest(projects):
    link = rayleigh_channels(np.random.default_rng(3), K=1, J=0, M0=1, N0=1, M=1, N=1, R=4)
    scenario = IDEAL.replace(radar_to_cell_error=0.3)
    F = None if projects else np.eye(4)
    amplitude = np.linalg.norm(link.radar_to_bs) * ((not projects) + 0.3 / 2)
    noise, gain = 1 + scenario.radar_power_w * amplitude**2, abs(link.uplink.item()) ** 2
    design = cx.design_transceivers(link, scenario, radar_precoder=F)
    assert design.powers_w[0] == pytest.approx(noise / gain, rel=3e-3)
    highest = cx.highest_common_rate(link, scenario, radar_precoder=F)
    assert 0.99 < highest / np.log2(1 + 100 * gain / noise) <= 1


def test_a_leaking_radar_is_met_with_every_stream_even_at_a_low_rate():
    """Its error adds r²·λmax(W), so receivers of equal size gather the gain of all the modes."""
    link = rayleigh_channels(np.random.default_rng(0), K=1, J=0, M0=1, N0=3, M=3, N=1, R=6)
    gains = np.array([1, 0.6, 0.5])
    link = link.replace(uplink=[np.diag(gains)], uplink_to_radar=[np.eye(6, 3)])
    link = link.replace(radar_to_bs=1e3 * link.radar_to_bs)
    scenario = IDEAL.replace(rate_bps=1e-4, radar_to_cell_error=0.1)
    leak = scenario.radar_power_w * 0.1**2 * np.mean(np.abs(link.radar_to_bs) ** 2)
    power = 1e-4 * np.log(2) * leak / (gains**2).sum()
    assert cx.design_transceivers(link, scenario).powers_w[0] == pytest.approx(power, rel=5e-3)


@pytest.mark.parametrize(
    "changes, F",
    [
        ({"radar_to_cell_error": 0.1}, np.eye(8)),
        ({"rate_bps": 5e6, "cancellation_error": 1e-3}, None),
        ({"rate_bps": 2e7, "radar_distance_m": 20, "radar_to_cell_error": 0.01}, None),
    ],
    ids=["no projection", "cancellation", "close radar"],
)
def test_random_starts_find_nothing_better(changes, F):
    scenario = cx.Scenario(**changes)
    channels = cx.draw_channels(scenario, 0)
    design = cx.design_transceivers(channels, scenario, radar_precoder=F)
    assert design.feasible
    assert 0.9 < design.interference_w / multi_start_w(channels, scenario, 6, F) < 1.01
