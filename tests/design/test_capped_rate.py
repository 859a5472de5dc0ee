"""The highest common rate under a cap on the interference."""

import numpy as np
import pytest

import coexist_nb as cx

CLOSE = cx.Scenario.close_radar()
CHANNELS = cx.draw_channels(CLOSE, 0)


@pytest.mark.parametrize("cap_w", [1e-6, 1, 30])
def test_one_link_gets_shannons_rate_at_the_power_that_the_cap_allows(cap_w):
    ideal = {"tx_distortion_db": -np.inf, "rx_distortion_db": -np.inf}
    scenario = cx.Scenario.normalised(20, csi_error=0, radar_csi_error=0, downlink_users=0, **ideal)
    channels = cx.draw_channels(scenario, given={"uplink": [[[2]]], "uplink_to_radar": [[[0.5]]]})
    rate = cx.highest_common_rate(channels, scenario, max_interference_w=cap_w)
    assert rate == pytest.approx(np.log2(1 + 4 * min(cap_w / 0.25, 100)), rel=5e-3)


@pytest.mark.parametrize("F", [None, 0.01 * np.eye(8)])
def test_the_design_at_that_rate_meets_the_cap_and_a_faster_one_does_not(F):
    def design(rate_bps):
        return cx.design_transceivers(CHANNELS, CLOSE.replace(rate_bps=rate_bps), radar_precoder=F)

    cap_w = design(3e7).interference_w
    rate = cx.highest_common_rate(CHANNELS, CLOSE, radar_precoder=F, max_interference_w=cap_w)
    assert rate == pytest.approx(3e7, rel=5e-3)
    assert design(rate).feasible
    assert design(rate).interference_w <= cap_w < design(1.01 * rate).interference_w


def test_a_cap_of_zero_allows_no_rate():
    assert cx.highest_common_rate(CHANNELS, CLOSE, max_interference_w=0) == 0


@pytest.mark.parametrize("cap", [-100, np.nan, "1e-12", [1, 2]])
def test_a_bad_cap_is_named(cap):
    with pytest.raises(ValueError, match="max_interference_w .in watts, not dBm. must"):
        cx.highest_common_rate(CHANNELS, CLOSE, max_interference_w=cap)
