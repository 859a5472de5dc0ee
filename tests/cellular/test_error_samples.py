"""Sampled errors are admissible, independent and uniform."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import coexist_nb as cx
from coexist_nb.cellular import sample_channels

SCENARIO = cx.Scenario(csi_error=0.1, radar_csi_error=0.3, bs_antennas=3)
CHANNELS = cx.draw_channels(SCENARIO, 0)


def errors(samples, name):
    """Each error in units of its estimate's RMS entry."""
    estimate = getattr(CHANNELS, name)
    rms = np.sqrt(np.mean(np.abs(estimate) ** 2, axis=(-2, -1), keepdims=True))
    return (getattr(samples, name) - estimate) / rms


def test_each_matrix_lies_on_the_surface_of_its_own_ball():
    samples = sample_channels(CHANNELS, SCENARIO, 20, projection_error=0.02)
    for radius, names in [
        (0.1, ["uplink", "downlink", "self_interference", "cross"]),
        (0.3, ["uplink_to_radar", "bs_to_radar"]),
        (0.02, ["radar_to_bs", "radar_to_downlink"]),
    ]:
        for name in names:
            assert_allclose(np.linalg.matrix_norm(errors(samples, name)), radius)


def test_the_scenario_sets_the_errors_from_the_radar_and_of_cancellation():
    scenario = SCENARIO.replace(radar_to_cell_error=0.2, cancellation_error=1e-3)
    samples, before = (sample_channels(CHANNELS, each, 4) for each in (scenario, SCENARIO))
    assert_array_equal(samples.self_interference, before.self_interference)
    for name in "radar_to_bs", "radar_to_downlink":
        assert_allclose(np.linalg.matrix_norm(errors(samples, name)), 0.2)
    rms = np.linalg.norm(CHANNELS.self_interference) / 3
    assert_allclose(np.linalg.matrix_norm(samples.residual), 1e-3 * rms)

    V = np.ones((2, 2, 1)), np.ones((2, 3, 1))
    together = cx.cellular.Cell(samples, scenario, *V).rates_bps()[3]
    alone = cx.cellular.Cell(samples[3], scenario, *V, residual=samples.residual[3])
    assert_allclose(together, alone.rates_bps())
    assert (together < cx.cellular.Cell(samples[3], scenario, *V).rates_bps())[:2].all()


def test_interior_samples_fill_the_volume_evenly():
    samples = sample_channels(CHANNELS, SCENARIO, 2000, interior=True)
    volume = (np.linalg.matrix_norm(errors(samples, "uplink")).ravel() / 0.1) ** 12
    assert volume.max() <= 1
    assert stats.kstest(volume, "uniform").pvalue > 1e-3


def test_errors_are_isotropic_and_independent_between_balls():
    samples = sample_channels(CHANNELS, SCENARIO, 5000)
    x = np.hstack([errors(samples, name).reshape(5000, -1) for name in ("uplink", "downlink")])
    x = x.view(float) / 0.1 * np.sqrt(12)
    assert_allclose(x.T @ x / 5000, np.eye(48), atol=0.07)


def test_a_seed_fixes_the_directions_and_w_is_exact_by_default():
    one = sample_channels(CHANNELS, SCENARIO, 5, seed=3)
    double = sample_channels(CHANNELS, SCENARIO.replace(csi_error=0.2), 5, seed=3)
    assert_allclose(errors(double, "cross"), 2 * errors(one, "cross"))
    assert_array_equal(one[4].radar_to_cell, CHANNELS.radar_to_cell)
    assert sample_channels(CHANNELS, SCENARIO, 5, seed=4)[0] != one[0]
    assert sample_channels(CHANNELS, cx.Scenario(csi_error=0, radar_csi_error=0), 1)[0] == CHANNELS


@pytest.mark.parametrize(
    "bad", [{"samples": 0}, {"samples": 10**10}, {"seed": -1}, {"projection_error": np.nan}]
)
def test_bad_input_names_the_argument(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        sample_channels(CHANNELS, SCENARIO, **{"samples": 2} | bad)


def test_a_design_that_does_not_hear_the_radar_is_not_tested_against_its_errors_in_silence():
    scenario = cx.Scenario(radar_to_cell_error=0.1)
    channels = cx.draw_channels(scenario, seed=0)
    design, true = (
        cx.design_transceivers(channels, cx.Scenario()),
        sample_channels(channels, scenario, 3),
    )
    with pytest.raises(ValueError, match="projector=null_space_projector"):
        cx.cellular.Cell.from_design(design, true, scenario)
    assert cx.cellular.Cell.from_design(design, true, scenario, projector=None).projector is None
