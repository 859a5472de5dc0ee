"""A user whose channel is blocked is named, and costs the others nothing."""

import numpy as np
import pytest

import coexist_nb as cx
from tests.random_problems import cell_of, receivers_of

pytestmark = pytest.mark.filterwarnings("error")

SCENARIO = cx.Scenario(user_antennas=1)
CHANNELS = cx.draw_channels(SCENARIO, 1)
NAMES = ["uplink user 1", "uplink user 2", "downlink user 1", "downlink user 2"]


def blocking(users, gain=0.0):
    """The channels with these users' own ones scaled, and the scenario in which they ask for 0."""
    blocked = np.isin(np.arange(4), users)
    gains, rates = np.where(blocked, gain, 1)[:, None, None], SCENARIO.rate_bps * ~blocked
    return (
        CHANNELS.replace(
            uplink=CHANNELS.uplink * gains[:2], downlink=CHANNELS.downlink * gains[2:]
        ),
        SCENARIO.replace(uplink_rate_bps=rates[:2], downlink_rate_bps=rates[2:]),
    )


def check(make, channels, without, users):
    design, reference = make(channels, SCENARIO), make(channels, without)
    assert (design.feasible, design.status) == (False, "proved infeasible")
    assert design.interference_floor_w == np.inf
    assert [user for user, name in enumerate(NAMES) if name in design.message] == users
    assert "blocked" in design.message
    assert ("rates are met" in design.message) == (len(users) < 4)
    assert reference.feasible and not design.powers_w[users].any()
    for name in "interference_w", "detection_snr", "mean_snr":
        assert getattr(design, name) == getattr(reference, name)
    samples = cx.cellular.sample_channels(channels, SCENARIO, 20)
    rates = cell_of(design, samples, SCENARIO).rates_bps(receivers_of(design))
    assert (rates >= without.required_rates_bps(2, 2) * (1 - 1e-4)).all()
    assert not cx.worst_case(design, channels, SCENARIO).rates_bps[users].any()


@pytest.mark.parametrize("gain", [0, 1e-11, 1e-200])
@pytest.mark.parametrize("users", [[0], [3], [0, 1], [1, 2, 3], [0, 1, 2, 3]], ids=str)
def test_the_others_are_served_as_if_the_blocked_had_asked_for_nothing(users, gain):
    check(cx.design_transceivers, *blocking(users, gain), users)


WAYS = {
    "sdp": lambda *both: cx.design_transceivers(*both, "sdp"),
    "printed": lambda *both: cx.design_transceivers(*both, "printed"),
    "detection": lambda *both: cx.design_transceivers(*both, objective="detection"),
    "start": lambda *both: cx.design_transceivers(
        *both, start=cx.design_transceivers(CHANNELS, SCENARIO)
    ),
    "codesign": cx.codesign,
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("users", [[1, 2], [0, 1, 2, 3]], ids=str)
def test_every_way_to_design_does_so(way, users):
    check(WAYS[way], *blocking(users), users)


def test_users_without_any_path():
    arrays = {name: array.copy() for name, array in vars(CHANNELS).items()}
    for name in "uplink", "uplink_to_radar", "downlink", "radar_to_downlink", "cross":
        arrays[name][0] = 0
    arrays["cross"][:, 0] = 0
    check(cx.design_transceivers, cx.Channels(**arrays), blocking([0, 2])[1], [0, 2])
    assert cx.highest_common_rate(cx.Channels(**arrays), SCENARIO) == 0


def test_a_target_that_is_too_high_still_gets_the_closest_attempt():
    greedy = SCENARIO.replace(uplink_rate_bps=[5e9, 5e5])
    design = cx.design_transceivers(CHANNELS, greedy)
    assert "blocked" not in design.message and design.rates_bps[0] > 0
    design = cx.design_transceivers(blocking([3])[0], greedy)
    assert design.status == "proved infeasible" and design.rates_bps[0] > 0
    assert "downlink user 2 is blocked" in design.message and "are met" not in design.message
    assert "closest attempt guarantees uplink user 1" in design.message


@pytest.mark.parametrize(("gain", "rate_bps"), [(0, 0), (1e-6, 1e-3)])
def test_a_user_who_can_have_what_it_asks_for_is_not_blocked(gain, rate_bps):
    modest = SCENARIO.replace(uplink_rate_bps=[rate_bps, 0], downlink_rate_bps=0)
    assert cx.design_transceivers(blocking([0], gain)[0], modest).feasible
