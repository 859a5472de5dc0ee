"""The draws follow their distributions, and one parameter moves one thing."""

import copy

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from coexist_nb import Scenario, draw_channels
from coexist_nb.channels import AXES
from coexist_nb.propagation import BS, RADAR, Layout, line_of_sight_probability, path_loss_db

SCENARIO = Scenario()
RADAR_FIELDS = {name for name in AXES if "radar" in name}


@pytest.fixture(scope="module")
def users():
    crowd = Scenario(uplink_users=250, downlink_users=250)
    layouts = [Layout(crowd, seed) for seed in range(8)]
    return [(layout, user) for layout in layouts for user in layout.uplink + layout.downlink]


def assert_follows(values, law):
    assert stats.kstest(np.ravel(values), law.cdf).pvalue > 1e-3


def test_path_loss_and_line_of_sight_in_closed_form():
    free_space = 32.45 + 20 * np.log10(3.6)
    for clear, slope in (True, 20), (False, 31):
        expected = free_space + slope * np.array([0, 0, 1, 2])
        assert_allclose(path_loss_db([0, 1, 10, 100], clear, SCENARIO), expected, atol=0.01)
    assert_allclose(line_of_sight_probability([0, 18, 36], SCENARIO), [1, 1, 0.5 + 0.5 / np.e])


def test_users_are_uniform_in_the_hexagon(users):
    z = np.array([layout.positions_m[user] for layout, user in users]) / 40
    normals = np.exp(1j * np.pi * (np.arange(6) / 3 + 1 / 6))
    reach = (z[:, None] * normals.conj()).real / (np.sqrt(3) / 2)
    assert reach.max() <= 1
    assert_follows(reach.max(axis=1) ** 2, stats.uniform)
    assert stats.chisquare(np.bincount(reach.argmax(axis=1), minlength=6)).pvalue > 1e-3


def test_line_of_sight_and_shadowing_follow_their_laws(users):
    paths = [layout.path(BS, user) for layout, user in users]
    distance, clear, loss = (
        np.array([getattr(path, name) for path in paths])
        for name in ("distance_m", "line_of_sight", "loss_db")
    )
    p = line_of_sight_probability(distance, SCENARIO)
    assert abs(clear.sum() - p.sum()) < 3.5 * np.sqrt(np.sum(p * (1 - p)))
    for state, spread in (True, 2.9), (False, 8.1):
        shadowing = (loss - path_loss_db(distance, state, SCENARIO))[clear == state]
        assert_follows(shadowing, stats.norm(0, spread))


def test_fading_is_rayleigh_with_independent_entries(users):
    fading = np.array(
        [
            layout.channel(user, BS).ravel() * 10 ** (layout.path(user, BS).loss_db / 20)
            for layout, user in users[::2]
        ]
    )
    assert_follows(np.abs(fading) ** 2, stats.expon)
    parts = fading.view(float)
    assert_allclose(2 * parts.T @ parts / len(parts), np.eye(8), atol=0.12)


@pytest.mark.parametrize("factor", [0, 1, 10])
def test_self_interference_is_rician(factor):
    scenario = Scenario(bs_antennas=64, rician_factor=factor, self_interference_gain_db=-20)
    H = Layout(scenario).channel(BS, BS)
    assert len(np.unique(H)) == H.size
    assert_follows(2 * (1 + factor) * np.abs(10 * H) ** 2, stats.ncx2(2, 2 * factor))


def test_each_array_joins_the_right_nodes():
    scenario = Scenario(uplink_users=2, downlink_users=3, bs_antennas=4)
    layout, channels = Layout(scenario, 5), draw_channels(scenario, 5)
    up, down = layout.uplink[1], layout.downlink[2]
    assert_array_equal(channels.uplink[1], layout.channel(BS, up))
    assert_array_equal(channels.downlink[2], layout.channel(down, BS))
    assert_array_equal(channels.cross[2, 0], layout.channel(down, layout.uplink[0]))
    assert_array_equal(channels.uplink_to_radar[1], layout.channel(RADAR, up))
    assert_array_equal(channels.radar_to_downlink[2], layout.channel(down, RADAR))
    assert layout.path(BS, RADAR) == layout.path(RADAR, BS)
    assert layout.path(BS, RADAR).distance_m == 440


@pytest.mark.parametrize(
    ("change", "moved"),
    [
        ({"rate_bps": 1, "csi_error": 0, "cci_factor": 1, "tx_distortion_db": -9}, set()),
        ({"radar_distance_m": 20}, RADAR_FIELDS),
        ({"rician_factor": 5}, {"self_interference"}),
    ],
)
def test_one_parameter_moves_only_its_own_channels(change, moved):
    old, new = draw_channels(SCENARIO, 1), draw_channels(Scenario(**change), 1)
    assert {n for n in AXES if not np.array_equal(getattr(old, n), getattr(new, n))} == moved
    for name in moved & RADAR_FIELDS:
        assert_allclose(np.angle(getattr(old, name)), np.angle(getattr(new, name)))


@pytest.mark.parametrize(
    "field", ["uplink_users", "downlink_users", "bs_antennas", "user_antennas", "radar_antennas"]
)
def test_more_users_or_antennas_keep_the_old_entries(field):
    old = draw_channels(SCENARIO, 1)
    new = draw_channels(Scenario(**{field: getattr(SCENARIO, field) + 3}), 1)
    for name in AXES:
        small = getattr(old, name)
        assert_array_equal(getattr(new, name)[tuple(map(slice, small.shape))], small)


def test_a_cell_without_users_can_be_drawn():
    sizes = draw_channels(Scenario(uplink_users=0, downlink_users=0, bs_antennas=1)).sizes
    assert sizes == {"K": 0, "J": 0, "M0": 1, "N0": 1, "M": 2, "N": 2, "R": 8}


def test_seeds():
    assert draw_channels(SCENARIO, 1) == draw_channels(SCENARIO, np.int64(1))
    assert draw_channels(SCENARIO, 1) != draw_channels(SCENARIO, 2)
    for bad in -1, 0.5, None, True:
        with pytest.raises(ValueError, match="seed must be a whole number"):
            draw_channels(SCENARIO, bad)


def test_moving_a_node_changes_its_path_losses_and_keeps_the_fading():
    layout = Layout(Scenario(los_range_m=1e4), seed=1)
    before = layout.channels()
    layout.positions_m[RADAR] *= 2
    after = layout.channels()
    assert_allclose(after.bs_to_radar, before.bs_to_radar / 2)  # free space
    assert_array_equal(after.uplink, before.uplink)


@pytest.mark.parametrize("key", ["radar", ("radar", 1), ("uplink", 2), 0])
def test_a_position_for_what_is_not_a_node_is_refused_with_a_list_of_the_nodes(key):
    layout = Layout(Scenario())
    listed = r"has no node .*The nodes are \('bs', 0\), \('radar', 0\), .*\('downlink', 1\)\."
    with pytest.raises(ValueError, match=listed):
        layout.positions_m[key] = 100 + 5j
    assert copy.deepcopy(layout).channels() == draw_channels(Scenario())
    layout.positions_m.update({key: 100 + 5j})
    with pytest.raises(ValueError, match=listed):
        layout.channels()
