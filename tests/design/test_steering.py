"""`effort` and `start`."""

import dataclasses

import numpy as np
import pytest

import coexist_nb as cx
from coexist_nb.design.options import Options
from coexist_nb.studies.cache import _fingerprint

FAST = cx.Scenario(rate_bps=1e8)
#: At an effort of 1, this draw ends 1.65 dB above the best of 32 random starts, which is BEST_W.
MISSED, BEST_W = cx.draw_channels(FAST, 50103), 3.4865e-15


@pytest.fixture(scope="module")
def best():
    return cx.design_transceivers(MISSED, FAST, effort=2)


def test_more_effort_finds_a_minimum_that_few_starts_lead_to(best):
    assert best.interference_w == pytest.approx(BEST_W, rel=0.01, abs=0)
    again = cx.design_transceivers(MISSED, FAST, effort=2.0)
    np.testing.assert_array_equal(again.uplink_precoders, best.uplink_precoders)


def test_more_effort_finds_a_design_that_needs_another_balance_of_powers():
    channels = cx.draw_channels(FAST, 43)
    assert "higher effort" in cx.design_transceivers(channels, FAST).message
    design = cx.design_transceivers(channels, FAST, effort=10)
    assert cx.worst_case(design, channels, FAST).rates_bps.min() > 0.9999e8


def test_effort_is_not_advised_against_a_proof():
    design = cx.design_transceivers(MISSED, FAST.replace(rate_bps=1e11), effort=100)
    assert design.status == "proved infeasible" and "effort" not in design.message


@pytest.mark.parametrize("objective", ["interference", "detection"])
def test_effort_and_a_start_never_do_harm(objective, best):
    def loss(**options):
        design = cx.design_transceivers(MISSED, FAST, objective=objective, **options)
        assert design.feasible
        return design.interference_w if objective == "interference" else -design.detection_snr

    elsewhere = cx.design_transceivers(cx.draw_channels(FAST, 1), cx.Scenario())
    assert max(loss(effort=1.2), loss(start=elsewhere)) <= loss()
    own = {"interference": best.interference_w, "detection": -cx.worst_case_snr(best, MISSED, FAST)}
    assert loss(start=best) <= own[objective]


@pytest.mark.parametrize("changes", [{"rate_bps": 0.97e8}, {"streams": 1}, {"csi_error": 0.09}])
def test_a_start_from_another_scenario_leads_to_its_minimum(changes, best):
    earlier = cx.design_transceivers(MISSED, FAST.replace(**changes), start=best)
    design = cx.design_transceivers(MISSED, FAST, start=earlier)
    assert design.feasible and design.interference_w < 1.01 * BEST_W
    assert design.uplink_precoders.shape == best.uplink_precoders.shape


def test_a_start_that_cannot_be_bettered_is_kept(best):
    """The method aims at the whole target, and the certificate accepts slightly less."""
    tight = FAST.replace(rate_bps=best.rates_bps.min() * 1.00009)
    design = cx.design_transceivers(MISSED, tight, start=best)
    assert design.feasible and design.history_w.tolist() == [best.interference_w]


@pytest.mark.parametrize("changes", [{"rate_bps": 0}, {"uplink_rate_bps": (0, 1e6)}])
def test_users_may_have_been_silent_in_a_start(changes):
    scenario = cx.Scenario(bs_antennas=3, user_antennas=2)
    channels = cx.draw_channels(scenario)
    quiet = cx.design_transceivers(channels, scenario.replace(**changes))
    design = cx.design_transceivers(channels, scenario, start=quiet)
    assert design.feasible
    back = cx.design_transceivers(channels, scenario.replace(**changes), start=design)
    assert back.feasible and back.powers_w[0] == 0


@pytest.mark.parametrize("effort", [0, -1, 101, np.inf, np.nan, True, "10", None, [2], 1j])
def test_a_bad_effort_is_named(effort):
    for function in cx.design_transceivers, cx.highest_common_rate:
        with pytest.raises(ValueError, match="effort must be a number above 0 and up to 100"):
            function(MISSED, FAST, effort=effort)


def test_a_bad_start_is_named(best):
    broken = dataclasses.replace(best, downlink_weights=best.downlink_weights * np.nan)
    for channels, options, message in [
        (MISSED, {"start": "warm"}, "start must be a Design or 'full_power', got 'warm'"),
        (MISSED, {"start": best, "method": "sdp"}, "Design as start needs method='joint'"),
        (MISSED, {"effort": 2, "method": "printed"}, "effort=2 needs method='joint'"),
        (MISSED, {"start": broken}, "start.downlink_weights must be finite"),
        (cx.draw_channels(FAST.replace(bs_antennas=3)), {"start": best}, "start.uplink_receivers"),
        (cx.draw_channels(FAST.replace(uplink_users=0)), {"start": best}, r"needs \(0, 2"),
    ]:
        with pytest.raises(ValueError, match=message):
            cx.design_transceivers(channels, FAST, **options)


def test_the_key_of_a_cached_design_tells_close_arrays_apart(best):
    other = dataclasses.replace(best, uplink_precoders=best.uplink_precoders * (1 + 1e-12))
    choices = [{"start": best}, {"start": other}, {"effort": 2}, {}]
    choices += [{"radar_precoder": np.eye(8) * scale} for scale in (1, 1 + 1e-12)]
    assert len({_fingerprint(Options(**each)) for each in choices}) == len(choices)
