"""Users who are padded with zeros are designed for, and certified, as what they are."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import coexist_nb as cx
from coexist_nb.cellular import Cell, sample_channels
from coexist_nb.channels import AXES
from coexist_nb.design.scaling import scale
from coexist_solver import interference_floor
from tests.random_problems import cell_of, rayleigh_channels, receivers_of

pytestmark = pytest.mark.filterwarnings("error")

ERRORS = {"radar_csi_error": 0.2, "radar_to_cell_error": 0.05, "cancellation_error": 0.01}
SCENARIO = cx.Scenario.normalised(rate_bps=0.1, tx_distortion_db=-30, **ERRORS)
AS_IN_THE_PAPER = cx.Scenario.normalised(rate_bps=0.1)
RELATIVE = dict(zip(AXES, [0.1] * 4 + [0.2] * 2 + [0.05] * 2, strict=True))
SMALL = rayleigh_channels(np.random.default_rng(0), K=1, J=1, M=1, N=1, M0=2, N0=2, R=5)
PADDED = cx.Channels(
    **{
        name: np.pad(getattr(SMALL, name), [(0, 2 * (axis in ("M", "N"))) for axis in axes])
        for name, axes in AXES.items()
    }
)
WAYS = {
    "joint": cx.design_transceivers,
    "sdp": lambda *both: cx.design_transceivers(*both, "sdp"),
    "printed": lambda *both: cx.design_transceivers(*both, "printed"),
    "detection": lambda *both: cx.design_transceivers(*both, objective="detection"),
    "codesign": cx.codesign,
}


def unequal(uplink, downlink, bs=2, seed=1):
    """Channels of users with these antenna counts. Only the padding is zero."""
    sizes = {"K": len(uplink), "J": len(downlink), "M": max(uplink), "N": max(downlink)}
    full = rayleigh_channels(np.random.default_rng(seed), M0=bs, N0=bs, R=bs + 6, **sizes)
    arrays = {name: array.copy() for name, array in vars(full).items()}
    for k, M in enumerate(uplink):
        for H in arrays["uplink"][k], arrays["uplink_to_radar"][k], arrays["cross"][:, k]:
            H[..., M:] = 0
    for j, N in enumerate(downlink):
        for H in arrays["downlink"][j], arrays["radar_to_downlink"][j], arrays["cross"][j]:
            H[..., N:, :] = 0
    return cx.Channels(**arrays)


def error_sizes(true, estimates):
    """Each matrix's error over the radius of the unpadded one. None may be on the padding."""
    sizes = []
    for name, relative in RELATIVE.items():
        H, error = getattr(estimates, name), getattr(true, name) - getattr(estimates, name)
        assert not error[..., H == 0].any()
        radii = relative * np.linalg.matrix_norm(H) / np.sqrt((H != 0).sum(axis=(-2, -1)))
        sizes.append((np.linalg.matrix_norm(error) / radii).ravel())
    return np.concatenate(sizes)


@pytest.mark.parametrize("way", WAYS)
def test_padding_every_user_changes_nothing(way):
    scenario = AS_IN_THE_PAPER if way in ("sdp", "printed") else SCENARIO
    small, padded = WAYS[way](SMALL, scenario), WAYS[way](PADDED, scenario)
    assert padded.feasible
    for name in "interference_w", "interference_floor_w", "detection_snr", "mean_snr", "rates_bps":
        assert getattr(padded, name) == pytest.approx(getattr(small, name))
    assert not padded.uplink_precoders[:, 1:].any() and not padded.downlink_receivers[:, 1:].any()
    assert_allclose(cx.worst_case(padded, PADDED, scenario).rates_bps, small.rates_bps)
    assert_allclose(
        cx.worst_case_snr(padded, PADDED, SCENARIO), cx.worst_case_snr(small, SMALL, SCENARIO)
    )
    budgets = [
        cell_of(*each, SCENARIO).received_powers_w() for each in ((small, SMALL), (padded, PADDED))
    ]
    assert_allclose(*(list(budget.values()) for budget in budgets), atol=1e-12)


def test_padding_changes_neither_the_highest_rate_nor_the_cap_that_distortion_sets():
    scenario = cx.Scenario.normalised(60, tx_distortion_db=-10, downlink_rate_bps=0, rate_bps=4)
    assert cx.design_transceivers(PADDED, scenario).status == "proved infeasible"
    assert cx.highest_common_rate(PADDED, scenario) == pytest.approx(
        cx.highest_common_rate(SMALL, scenario)
    )


@pytest.mark.parametrize(("way", "bs"), [("joint", 2), ("joint", 20), ("codesign", 2), ("sdp", 2)])
def test_a_mixed_cell_is_certified_for_the_unpadded_channels(way, bs):
    channels = unequal([2, 1], [1, 2], bs)
    design = WAYS[way](channels, SCENARIO.replace(uplink_rate_bps=[0.1 * (way != "sdp"), 0.1]))
    assert design.feasible and design.interference_floor_w <= design.interference_w
    assert not design.uplink_precoders[1, 1:].any() and not design.downlink_receivers[0, 1:].any()
    assert not design.uplink_precoders[1, :, 1:].any()
    assert not design.downlink_precoders[0, :, 1:].any()
    worst = cx.worst_case(design, channels, SCENARIO)
    for user, true in enumerate(worst.channels):
        sizes = error_sizes(true, channels)
        assert sizes.max() < 1 + 1e-9 and sizes[user] == pytest.approx(1)
        cell = Cell.from_design(design, true, SCENARIO, residual=worst.residuals[user])
        assert cell.rates_bps(receivers_of(design))[user] >= design.rates_bps[user] * (1 - 1e-9)
        assert cell.radar_interference_w() == pytest.approx(design.interference_w)


def test_sampled_errors_fill_the_balls_of_the_unpadded_matrices():
    channels = unequal([3, 1], [1, 2])
    assert_allclose(error_sizes(sample_channels(channels, SCENARIO, 5), channels), 1)
    inside = sample_channels(channels, SCENARIO, 2000, interior=True)
    assert error_sizes(inside, channels).max() <= 1
    # A ball of one complex number is a disc, and a quarter of it lies within half its radius.
    share = np.abs(inside.cross[:, 0, 1, 0, 0] / channels.cross[0, 1, 0, 0] - 1) / 0.1
    assert np.mean(share < 0.5) == pytest.approx(0.25, abs=0.03)


def test_a_design_for_larger_users_is_cut_to_the_antennas_that_exist():
    channels = unequal([2, 1], [1, 2])
    earlier = cx.design_transceivers(unequal([2, 2], [2, 2]), SCENARIO)
    worst = cx.worst_case(earlier, channels, SCENARIO)
    cell = Cell.from_design(earlier, worst.channels[0], SCENARIO)
    assert cell.radar_interference_w() == pytest.approx(worst.interference_w)
    cut = earlier.uplink_receivers, earlier.downlink_receivers * [[[1], [0]], [[1], [1]]]
    assert_allclose(cell.rates_bps(receivers_of(earlier)), cell.rates_bps(cut))
    design = cx.design_transceivers(channels, SCENARIO, start=earlier)
    assert design.feasible and not design.uplink_precoders[1, 1:].any()


def test_the_floor_gives_all_the_links_of_a_large_base_station_one_error(monkeypatch):
    problem = scale(unequal([1], [1, 2, 3], bs=20), SCENARIO.replace(uplink_rate_bps=0)).problem
    floor = interference_floor(problem)
    monkeypatch.setattr("coexist_solver.bounds.single_links._MOST_PADDED", 100)
    assert floor == pytest.approx(interference_floor(problem))
