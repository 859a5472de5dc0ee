"""Either sign of the steering vector's phase, followed by everything that takes an angle."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import coexist_nb as cx
from coexist_nb.radar import Radar, gain_bounds, steering_matrix, steering_vector

SECTOR = (10, 35)


def plane_wave(angle_deg, sign, antennas=8):
    return np.exp(sign * 1j * np.pi * np.arange(antennas) * np.sin(np.radians(angle_deg)))


def test_the_sign_is_that_of_the_phase():
    assert_allclose(steering_vector(25, 8), plane_wave(25, -1))
    for sign in -1, 1:
        a = plane_wave(25, sign)
        assert_allclose(steering_vector(25, 8, sign=sign), a)
        assert_allclose(steering_matrix(25, 8, sign=sign), np.outer(a, a))


@pytest.mark.parametrize("of_channels", [-1, 1])
@pytest.mark.parametrize("of_radar", [-1, 1])
def test_the_radar_is_blind_towards_the_cell_only_under_the_matching_sign(of_channels, of_radar):
    scenario = cx.Scenario(steering_sign=of_radar, target_angle_deg=25)
    W = 1e-6 * np.outer([1, 1j], plane_wave(25, of_channels))
    radar = Radar(scenario, cx.null_space_projector(W))
    blind = of_channels == of_radar
    assert radar.detection_probability() == pytest.approx(scenario.false_alarm if blind else 1)
    assert (gain_bounds(radar).tight * radar.echo_power_w < 1e-9) == blind


def test_the_echo_and_its_estimate_follow_the_sign():
    radar = Radar(cx.Scenario(steering_sign=1), np.eye(8))
    assert_allclose(radar.echo()[:, 0] / radar.echo()[0, 0], plane_wave(20, 1))
    assert radar.glrt(radar.matched_filter(radar.echo())).angle_deg == 20


def test_a_design_under_the_other_sign_is_that_for_the_mirrored_sector():
    usual = cx.Scenario.close_radar(uplink_users=1, downlink_users=1, user_antennas=1)
    other, mirrored = usual.replace(steering_sign=1), (-SECTOR[1], -SECTOR[0])
    channels = cx.draw_channels(usual, 1)
    design = cx.design_transceivers(channels, other, objective="detection", sector_deg=SECTOR)
    assert design.detection_snr == pytest.approx(
        cx.worst_case_snr(design, channels, usual, mirrored)
    )
    assert design.detection_snr != pytest.approx(cx.worst_case_snr(design, channels, usual, SECTOR))

    both = cx.codesign(channels, other, SECTOR)
    heard = cx.cellular.Cell.from_design(both, channels, usual).radar_covariance()
    angles = np.degrees(np.arcsin(np.linspace(*np.sin(np.radians(mirrored)), 4001)))
    mean = Radar(usual, both.radar_precoder, heard).snr(angles).mean()
    assert both.mean_snr == pytest.approx(mean, rel=1e-3)


@pytest.mark.parametrize("bad", [0, 2, 0.5, True, "+", None, [1], np.ones(2), np.nan], ids=repr)
def test_any_other_sign_is_refused(bad):
    with pytest.raises(ValueError, match=r"^steering_sign must be -1 or \+1, got"):
        cx.Scenario(steering_sign=bad)
    with pytest.raises(ValueError, match=r"^sign must be -1 or \+1, got"):
        steering_matrix(0, 4, sign=bad)


@pytest.mark.parametrize(("sign", "version"), [(-1, 1), (np.int64(1), 4)])
def test_only_the_other_sign_is_saved_and_needs_a_new_version(sign, version, tmp_path):
    scenario, path = cx.Scenario(steering_sign=sign, rate_bps=0), tmp_path / "design.npz"
    design = cx.design_transceivers(cx.draw_channels(scenario), scenario)
    cx.save_design(design, path, scenario=scenario)
    assert cx.load_design(path).scenario == scenario
    with np.load(path) as file:
        assert file["coexist_nb_format_version"] == version
        assert ("steering_sign" in json.loads(file["scenario"].item())) == (sign == 1)
