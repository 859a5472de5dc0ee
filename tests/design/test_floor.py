"""The floor and the proofs of infeasibility, with a radar that is heard and with large arrays."""

import numpy as np
import pytest

import coexist_nb as cx
from coexist_nb.design.scaling import scale
from coexist_solver import RATE_TOLERANCE, interference_floor, out_of_reach
from coexist_solver.bounds import single_links
from tests.random_problems import radar_precoder, rayleigh_channels

SCENARIO = cx.Scenario.normalised(
    60, csi_error=0, radar_csi_error=0, tx_distortion_db=-np.inf, rx_distortion_db=-np.inf
)
SNR = 2 ** (1 - RATE_TOLERANCE) - 1


def assert_least_powers(channels, scenario, F, up_w, down_w=0, slack=1e-3):
    """With one antenna at each sender, the powers settle both the floor and the proof."""
    cell = scale(channels, scenario, F)
    gains = [np.linalg.norm(G) ** 2 for G in (channels.uplink_to_radar, channels.bs_to_radar)]
    floor = interference_floor(cell.problem) * cell.interference_unit_w
    assert 1 - slack < floor / (up_w * gains[0] + down_w * gains[1]) < 1 + 1e-9
    for share in 1 - slack, 1 + 1e-9:
        limited = scenario.replace(uplink_power_dbw=10 * np.log10(share * up_w))
        assert out_of_reach(scale(channels, limited, F).problem)[0] == (share < 1)


def draw(**sizes):
    usual = {"K": 1, "J": 0, "M0": 1, "N0": 3, "M": 1, "N": 1, "R": 5}
    return rayleigh_channels(np.random.default_rng(0), **usual | sizes)


def test_a_known_radar_is_coloured_noise():
    channels, F = draw(), radar_precoder(np.random.default_rng(1), 5)
    h, W = channels.uplink[0, :, 0], channels.radar_to_bs @ F
    noise = np.eye(3) + 100 * W @ W.conj().T * (1 + 0.1 * np.eye(3))
    scenario = SCENARIO.replace(radar_power_dbw=20, rx_distortion_db=-10, rate_bps=1e-4)
    power = (2 ** (1e-4 * (1 - RATE_TOLERANCE)) - 1) / np.vdot(h, np.linalg.solve(noise, h)).real
    assert_least_powers(channels, scenario, F, power)


def test_a_projecting_radar_leaks_along_the_signal():
    channels, scenario = draw(), SCENARIO.replace(radar_to_cell_error=0.1, radar_power_dbw=30)
    leak = 1000 * 0.1**2 * np.mean(np.abs(channels.radar_to_bs) ** 2)
    power = SNR * (1 + leak) / np.linalg.norm(channels.uplink) ** 2
    assert_least_powers(channels, scenario, cx.null_space_projector(channels.radar_to_cell), power)


def test_an_error_adds_to_the_amplitude_of_a_radar_that_does_not_project():
    channels, scenario = draw(N0=1), SCENARIO.replace(radar_to_cell_error=0.5, radar_power_dbw=10)
    heard = 10 * (np.linalg.norm(channels.radar_to_bs) * (1 + 0.5 / 5**0.5)) ** 2
    power = SNR * (1 + heard) / np.linalg.norm(channels.uplink) ** 2
    assert_least_powers(channels, scenario, np.eye(5), power, slack=0.01)


def test_the_uplink_must_outdo_the_residual_of_the_least_downlink_power():
    channels = draw(J=1).with_gains_db(self_interference=40)
    down = SNR / np.linalg.norm(channels.downlink) ** 2
    residual = down * 0.1**2 * np.mean(np.abs(channels.self_interference) ** 2)
    up = SNR * (1 + residual) / np.linalg.norm(channels.uplink) ** 2
    assert_least_powers(channels, SCENARIO.replace(cancellation_error=0.1), None, up, down)


def test_taking_the_directions_of_a_large_array_apart_changes_nothing(monkeypatch):
    channels = draw(K=2, J=3, M0=20, N0=17, M=2, N=3, R=24)
    scenario = cx.Scenario.normalised(
        -6, uplink_rate_bps=(0.1, 9), radar_to_cell_error=0.1, cancellation_error=0.5
    )
    problem = scale(channels, scenario, radar_precoder(np.random.default_rng(1), 24)).problem
    floor, lost = interference_floor(problem), out_of_reach(problem)
    monkeypatch.setattr(single_links, "_MOST_PADDED", 20)
    assert floor == pytest.approx(interference_floor(problem), rel=1e-3)
    assert lost.tolist() == out_of_reach(problem).tolist() and 0 < lost.sum() < 5


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "scenario",
    [
        cx.Scenario.close_radar(bandwidth_hz=15e3, bs_antennas=4),
        cx.Scenario(bandwidth_hz=100, bs_antennas=4),
        cx.Scenario(bandwidth_hz=1e-3, user_antennas=3, radar_antennas=12, radar_to_cell_error=0.1),
    ],
)
def test_thousands_of_bits_per_symbol_are_proved_infeasible(scenario):
    design = cx.design_transceivers(cx.draw_channels(scenario), scenario)
    assert design.status == "proved infeasible" and design.interference_floor_w == np.inf
