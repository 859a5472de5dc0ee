"""The scenario's defaults, derived values and validation."""

import dataclasses
import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from coexist_nb import Scenario

FIELDS = [field.name for field in dataclasses.fields(Scenario)]


def test_derived_values_in_physical_units():
    s = Scenario()
    noise_dbm = 10 * np.log10([s.bs_noise_w, s.user_noise_w, s.radar_noise_w]) + 30
    assert_allclose(noise_dbm, [-81, -85, -89])
    assert_allclose([s.uplink_power_w, s.bs_power_w, s.radar_power_w], [3.1623, 10, 31.623], 1e-4)
    assert_allclose(s.wavelength_m, 0.083276, 1e-4)
    assert_allclose(s.doppler_hz, 2 * 402.3 / 0.083276, 1e-4)
    distorted = s.replace(tx_distortion_db=-30, rx_distortion_db=-np.inf)
    assert_allclose([distorted.tx_distortion, distorted.rx_distortion], [1e-3, 0])


def test_the_target_gain_follows_power_out_and_back():
    s = Scenario(target_rcs_m2=3)
    sphere, aperture = 4 * np.pi * 300**2, s.wavelength_m**2 / (4 * np.pi)
    assert_allclose(s.target_gain, 3 / sphere * aperture / sphere)
    assert_allclose(s.replace(target_gain_db=-30).target_gain, 1e-3)


def test_named_scenarios():
    s = Scenario.normalised(10, csi_error=0)
    assert_allclose([s.bs_noise_w, s.user_noise_w, s.radar_noise_w, s.rate_bps], 1)
    assert_allclose([s.uplink_power_w, s.bs_power_w, s.csi_error], [10, 10, 0])
    close = Scenario.close_radar(radar_antennas=12)
    assert close.rate_bps == close.bandwidth_hz
    assert (close.radar_distance_m, close.radar_antennas) == (20, 12)
    with pytest.raises(ValueError, match="snr_db"):
        Scenario.normalised(np.nan)


def test_rates_per_direction_and_per_user():
    s = Scenario(rate_bps=1, downlink_rate_bps=np.array([2, 0]))
    assert s.required_rates_bps(3, 2).tolist() == [1, 1, 1, 2, 0]
    assert s.replace(uplink_rate_bps=0).required_rates_bps(1, 2).tolist() == [0, 2, 0]
    assert Scenario().required_rates_bps(0, 0).size == 0
    with pytest.raises(ValueError, match="downlink_rate_bps has 2 rates.*3 downlink users"):
        s.required_rates_bps(1, 3)


def test_it_is_a_frozen_value_of_plain_numbers():
    s = Scenario(rate_bps=np.float32(2), uplink_users=np.int64(3), uplink_rate_bps=[1, 2, 3])
    for copy in pickle.loads(pickle.dumps(s)), Scenario(**json.loads(json.dumps(vars(s)))):
        assert copy == s and hash(copy) == hash(s)
    with pytest.raises(dataclasses.FrozenInstanceError):
        s.rate_bps = 1


@pytest.mark.parametrize("bad", [np.nan, np.inf, "1", True, 1j, 10**400], ids=lambda x: str(x)[:4])
def test_every_field_refuses_what_is_not_a_finite_number(bad):
    may_be_infinite = {"los_rician_factor"} if bad is np.inf else set()
    for name in {*FIELDS} - may_be_infinite:
        with pytest.raises(ValueError, match=f"^{name} must be"):
            Scenario(**{name: bad})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rate_bps": -1}, "rate_bps must be a number from 0 .* got -1"),
        ({"rate_bps": None}, "rate_bps must be"),
        ({"rate_bps": [1, 2]}, "set uplink_rate_bps"),
        ({"uplink_rate_bps": [1, -2]}, r"uplink_rate_bps\[1\].*got -2"),
        ({"bandwidth_hz": 0}, "bandwidth_hz"),
        ({"csi_error": -0.1}, "csi_error"),
        ({"cci_factor": 1.5}, "cci_factor.*from 0 to 1"),
        ({"tx_distortion_db": 70}, "tx_distortion_db"),
        ({"bs_antennas": 0}, "bs_antennas"),
        ({"uplink_users": 1.5}, "uplink_users must be a whole number"),
        ({"false_alarm": 0}, "false_alarm"),
    ],
)
def test_values_out_of_range_are_refused(change, message):
    with pytest.raises(ValueError, match=message):
        Scenario().replace(**change)
