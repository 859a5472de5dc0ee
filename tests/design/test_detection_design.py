"""Designing for the radar's SNR."""

import numpy as np
import pytest
from scipy.optimize import minimize

import coexist_nb as cx
from tests.random_problems import cell_of, rayleigh_channels, wild_problem

CLOSE = cx.Scenario.close_radar()


def radar_of(covariance, channels, scenario):
    return cx.radar.Radar(scenario, cx.null_space_projector(channels.radar_to_cell), covariance)


@pytest.mark.parametrize("sector", [None, (5, 35)])
@pytest.mark.parametrize("seed", range(3))
def test_it_beats_the_papers_design_and_no_error_breaks_it(seed, sector):
    channels = cx.draw_channels(CLOSE, seed)
    paper = cx.design_transceivers(channels, CLOSE)
    ours = cx.design_transceivers(channels, CLOSE, objective="detection", sector_deg=sector)
    assert ours.feasible
    assert ours.detection_snr == pytest.approx(cx.worst_case_snr(ours, channels, CLOSE, sector))
    assert ours.detection_snr > cx.worst_case_snr(paper, channels, CLOSE, sector)
    samples = cx.cellular.sample_channels(channels, CLOSE, 50)
    for covariance in cell_of(ours, samples, CLOSE).radar_covariance():
        assert radar_of(covariance, channels, CLOSE).snr(sector).min() >= ours.detection_snr


def test_with_perfect_csi_the_guarantee_is_the_radars_snr():
    scenario = CLOSE.replace(radar_csi_error=0, radar_distance_m=2)
    channels = cx.draw_channels(scenario, 1)
    design = cx.design_transceivers(channels, scenario)
    radar = radar_of(cell_of(design, channels, scenario).radar_covariance(), channels, scenario)
    assert cx.worst_case_snr(design, channels, scenario) == pytest.approx(radar.snr(), rel=1e-9)


@pytest.mark.parametrize("seed", [56, 76, 90])
def test_knowing_the_channels_to_the_radar_exactly_loses_nothing(seed):
    """On these draws a beam can reach a filter's null, where its logarithm has no least value."""
    exact = CLOSE.replace(radar_csi_error=0)
    channels = cx.draw_channels(exact, seed)
    design, wary = (
        cx.design_transceivers(
            channels, CLOSE.replace(radar_csi_error=error), objective="detection"
        )
        for error in (0, 1e-3)
    )
    assert design.feasible and wary.feasible
    assert 10 * np.log10(design.detection_snr / cx.worst_case_snr(wary, channels, exact)) > -0.1


def test_one_link_reaches_the_optimum_of_a_general_optimiser():
    channels = rayleigh_channels(np.random.default_rng(2), K=1, J=0, M0=1, N0=1, M=2, N=1, R=4)
    scenario = cx.Scenario.normalised(
        60, csi_error=0, radar_csi_error=0, tx_distortion_db=-np.inf, rx_distortion_db=-np.inf
    )

    def loss(x):
        v = x.view(complex) / abs(channels.uplink[0, 0] @ x.view(complex))  # 1 bit/s/Hz
        heard = channels.uplink_to_radar[0] @ v
        return -np.log(radar_of(np.outer(heard, heard.conj()), channels, scenario).snr())

    best = min(minimize(loss, x).fun for x in np.random.default_rng(0).standard_normal((3, 4)))
    design = cx.design_transceivers(channels, scenario, objective="detection")
    assert design.detection_snr == pytest.approx(np.exp(-best), rel=5e-3)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(25))
def test_it_is_never_worse_on_any_problem(seed):
    channels, scenario = wild_problem(seed)
    channels = channels.replace(
        radar_to_bs=0 * channels.radar_to_bs, radar_to_downlink=0 * channels.radar_to_downlink
    )
    paper = cx.design_transceivers(channels, scenario)
    ours = cx.design_transceivers(channels, scenario, objective="detection")
    assert ours.feasible == paper.feasible
    assert ours.detection_snr >= cx.worst_case_snr(paper, channels, scenario) * (1 - 1e-6) > 0


@pytest.mark.parametrize("sector", [(30, 10), (0, 100), 20, (np.nan, 1), ("a", "b"), (1, 2, 3)])
def test_a_bad_sector_is_named(sector):
    with pytest.raises(ValueError, match="sector_deg must be two angles"):
        cx.design_transceivers(
            cx.draw_channels(CLOSE), CLOSE, objective="detection", sector_deg=sector
        )


def test_the_radar_needs_a_null_space():
    small = CLOSE.replace(radar_antennas=6)
    with pytest.raises(ValueError, match="no null space"):
        cx.design_transceivers(cx.draw_channels(small), small, objective="detection")
