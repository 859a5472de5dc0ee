"""Nodes at chosen positions, and the direct ray of a path with line of sight."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import coexist_nb as cx
from coexist_nb.channels import AXES
from coexist_nb.propagation import BS, RADAR, Layout
from coexist_nb.radar import Radar, steering_vector

CLEAR = cx.Scenario.close_radar(los_range_m=1e4)
PLACES = {RADAR: 100 + 5j, ("downlink", 0): 20 + 65j, ("downlink", 1): 30 - 19j}


@pytest.mark.parametrize(("sign", "spacing"), [(-1, 0.5), (1, 0.4)])
def test_a_single_ray_puts_a_null_at_each_receivers_bearing(sign, spacing):
    scenario = CLEAR.replace(
        los_rician_factor=np.inf, steering_sign=sign, element_spacing_wavelengths=spacing
    )
    channels = cx.draw_channels(scenario, 3, positions_m=PLACES)
    P = cx.null_space_projector(channels.radar_to_cell)
    assert np.trace(P).real == pytest.approx(5)
    # The first downlink user is 60 m up and 100 m away.
    bearings = np.degrees(np.arcsin([0.6, -24 / 74, -5 / np.hypot(100, 5)]))
    assert Radar(scenario, P).beam_pattern(bearings).max() < 1e-20
    assert Radar(scenario, P).beam_pattern(-bearings[0]) > 0.5

    at_user = steering_vector(-bearings[0], 2, sign=sign)
    ray = np.outer(at_user, steering_vector(bearings[0], 8, spacing, sign=sign))
    W = channels.radar_to_downlink[0]
    assert_allclose(W / W[0, 0], ray)
    assert_allclose(channels.bs_to_radar, channels.radar_to_bs.T)


@pytest.mark.parametrize("factor", [0.5, 10])
def test_the_factor_is_the_rays_power_over_the_fadings(factor):
    scenario = CLEAR.replace(los_rician_factor=factor, bs_antennas=64, radar_antennas=256)
    layout = Layout(scenario, 0)
    W = layout.channel(BS, RADAR) * 10 ** (layout.path(BS, RADAR).loss_db / 20)
    assert np.mean(np.abs(W) ** 2) == pytest.approx(1, rel=0.03)
    assert abs(W.mean()) ** 2 / W.var() == pytest.approx(factor, rel=0.05)  # The ray is all ones.


def test_only_clear_paths_get_a_ray():
    seen = set()
    for seed in range(10):
        plain, rician = (Layout(cx.Scenario(los_rician_factor=K), seed) for K in (0, 10))
        assert_array_equal(plain.channel(BS, BS), rician.channel(BS, BS))
        for user in plain.uplink:
            same = np.array_equal(plain.channel(BS, user), rician.channel(BS, user))
            assert same != plain.path(BS, user).line_of_sight
            seen.add(same)
    assert seen == {True, False}


def test_a_moved_node_changes_only_its_own_channels():
    places = {("uplink", 1): -20j}
    before, after = cx.draw_channels(CLEAR, 1), cx.draw_channels(CLEAR, 1, positions_m=places)
    moved = {name for name in AXES if not np.array_equal(vars(before)[name], vars(after)[name])}
    assert moved == {"uplink", "cross", "uplink_to_radar"}
    assert_array_equal(before.uplink[0], after.uplink[0])
    was_m = abs(Layout(CLEAR, 1).positions_m["uplink", 1])
    assert_allclose(after.uplink[1], before.uplink[1] * was_m / 20)  # The exponent is 2.
    given = {"self_interference": before.self_interference}
    assert cx.draw_channels(CLEAR, 1, given=given, positions_m=places) == after


def test_two_nodes_may_share_a_position():
    scenario = CLEAR.replace(los_rician_factor=np.inf)
    W = cx.draw_channels(scenario, positions_m={RADAR: 0}).radar_to_bs
    assert_allclose(W, W[0, 0])


@pytest.mark.parametrize(
    ("places", "message"),
    [
        ({("uplink", 2): 0}, r"no node \('uplink', 2\). The nodes are \('bs', 0\)"),
        ({"radar": 0}, "no node 'radar'"),
        ({RADAR: (100, 5)}, r"must be one number x \+ 1j\*y"),
        ({RADAR: complex(np.nan, 0)}, "must be one number"),
        ({RADAR: 1e300}, "within 1e.09 m"),
        ([100 + 5j], "must be a dict"),
    ],
)
def test_a_bad_position_is_named(places, message):
    with pytest.raises(ValueError, match=f"positions_m.*{message}"):
        cx.draw_channels(CLEAR, positions_m=places)


def test_positions_for_channels_that_are_all_given_are_refused():
    with pytest.raises(ValueError, match="positions_m has no effect"):
        cx.draw_channels(CLEAR, given=cx.draw_channels(CLEAR), positions_m=PLACES)
