"""A row describes the matrices that were passed, and never repeats a stored verdict."""

import math
from dataclasses import replace

import numpy as np
import pytest

import coexist_nb as cx
from tests.random_problems import wild_problem

SCENARIO = cx.Scenario(rate_bps=50e6)
CHANNELS = cx.draw_channels(SCENARIO, 0)
EXACT = SCENARIO.replace(csi_error=0, radar_csi_error=0)


@pytest.fixture(scope="module")
def design():
    return cx.design_transceivers(CHANNELS, SCENARIO)


def scaled(design, uplink=1.0, downlink=1.0):
    return replace(
        design,
        uplink_precoders=uplink * design.uplink_precoders,
        downlink_precoders=downlink * design.downlink_precoders,
    )


def assert_row_is_the_stored_verdict(design, channels, scenario):
    row = cx.summarise(design, channels, scenario)
    assert (row["feasible"], row["status"]) == (design.feasible, design.status)
    least_bps = min(design.rates_bps, default=math.nan)
    stored = design.interference_w, design.interference_floor_w, least_bps
    found = row["interference_w"], row["interference_floor_w"], row["least_rate_bps"]
    assert found == pytest.approx(stored, rel=1e-6, abs=0, nan_ok=True)


@pytest.mark.parametrize("seed", range(20))
def test_an_untouched_design_keeps_its_verdict(seed):
    channels, scenario = wild_problem(seed)
    assert_row_is_the_stored_verdict(cx.design_transceivers(channels, scenario), channels, scenario)


def test_so_do_designs_with_a_blocked_user_a_silent_user_or_a_proof():
    blocked = CHANNELS.replace(uplink=CHANNELS.uplink * np.array([0, 1])[:, None, None])
    for channels, scenario in [
        (blocked, SCENARIO),
        (CHANNELS, SCENARIO.replace(uplink_rate_bps=(0, 1e6))),
        (CHANNELS, SCENARIO.replace(rate_bps=0)),
        (CHANNELS, SCENARIO.replace(rate_bps=1e11)),
    ]:
        design = cx.design_transceivers(channels, scenario)
        assert_row_is_the_stored_verdict(design, channels, scenario)


def test_zero_precoders_carry_nothing(design):
    row = cx.summarise(scaled(design, 0, 0), CHANNELS, SCENARIO)
    assert (row["feasible"], row["status"]) == (False, "no design found")
    assert row["least_rate_bps"] == row["interference_w"] == 0
    assert row["interference_floor_w"] / design.interference_floor_w == pytest.approx(1)


@pytest.mark.parametrize("side", ["uplink", "downlink"])
def test_a_node_above_its_power_limit_is_not_feasible_though_every_rate_is_met(design, side):
    largest_w = {"uplink": design.powers_w[:2].max(), "downlink": design.powers_w[2:].sum()}[side]
    field = {"uplink": "uplink_power_dbw", "downlink": "bs_power_dbw"}[side]
    for spare_db, feasible in (0, True), (-0.001, False):
        limited = SCENARIO.replace(**{field: 10 * np.log10(largest_w) + spare_db})
        row = cx.summarise(design, CHANNELS, limited)
        assert row["feasible"] is feasible and row["least_rate_bps"] > 0.9999 * 50e6


def test_the_interference_is_that_of_the_precoders_whatever_their_streams(design):
    """With exact channels the worst case is the power that arrives, which `Cell` computes."""
    rng = np.random.default_rng(0)
    for streams in 1, 2, 3:
        V = 30 * rng.standard_normal((2, 2, 2 * streams)).view(complex)  # kilowatts
        mine = replace(design, uplink_precoders=V.tolist())
        silent_uplink = EXACT.replace(uplink_rate_bps=0)
        row = cx.summarise(mine, CHANNELS, silent_uplink)
        cell = cx.cellular.Cell(CHANNELS, EXACT, V, design.downlink_precoders)
        assert row["interference_w"] == pytest.approx(cell.radar_interference_w(), rel=1e-9, abs=0)
        assert not row["feasible"] and row["uplink_power_w"] == pytest.approx(np.vdot(V, V).real)


def test_other_channels_and_another_scenario_get_their_own_verdict(design):
    elsewhere = cx.draw_channels(SCENARIO, 1)
    row = cx.summarise(design, elsewhere, SCENARIO)
    true_bps = cx.cellular.Cell.from_design(design, elsewhere, SCENARIO).rates_bps().min()
    assert not row["feasible"] and row["least_rate_bps"] <= true_bps < 50e6
    floor_w = cx.design_transceivers(elsewhere, SCENARIO).interference_floor_w
    assert row["interference_floor_w"] == pytest.approx(floor_w, rel=1e-9, abs=0)
    for changes, status in [
        ({"rate_bps": 49e6}, "feasible"),
        ({"rate_bps": 51e6}, "no design found"),
        ({"csi_error": 0.2}, "no design found"),
        ({"radar_to_cell_error": 1}, "no design found"),
        ({"rate_bps": 1e11}, "proved infeasible"),
    ]:
        assert cx.summarise(design, CHANNELS, SCENARIO.replace(**changes))["status"] == status


def test_a_failed_attempt_is_feasible_at_the_rate_that_it_reached():
    attempt = cx.design_transceivers(CHANNELS, SCENARIO.replace(rate_bps=6e8))
    reached = SCENARIO.replace(rate_bps=attempt.rates_bps.min())
    assert not attempt.feasible and cx.summarise(attempt, CHANNELS, reached)["feasible"]


def test_a_sweep_judges_the_design_that_a_measure_returns():
    def silenced(channels, scenario):
        return scaled(cx.design_transceivers(channels, scenario), downlink=0)

    table = cx.sweep(SCENARIO, draws=2, measure=silenced, workers=1, progress=False)
    assert not table.feasible.any() and (table.least_rate_bps == 0).all()


def test_a_codesigns_mean_snr_is_taken_again_over_its_sector(tmp_path):
    scenario = cx.Scenario(radar_to_cell_error=0.1)
    cx.save_design(cx.codesign(CHANNELS, scenario, (10, 30)), tmp_path / "a.mat", scenario=scenario)
    both = cx.load_design(tmp_path / "a.mat").design
    assert_row_is_the_stored_verdict(both, CHANNELS, scenario)

    P = cx.null_space_projector(CHANNELS.radar_to_cell)
    mine, faint = replace(scaled(both, 1e3), radar_precoder=P), scenario.replace(target_rcs_m2=0.1)
    edges = np.linspace(*np.sin(np.radians([10, 30])), 201)
    angles = np.degrees(np.arcsin((edges[1:] + edges[:-1]) / 2))
    for design, at in (both, scenario), (both, faint), (mine, scenario):
        cell = cx.cellular.Cell.from_design(design, CHANNELS, at)
        radar = cx.radar.Radar(at, design.radar_precoder, cell.radar_covariance())
        mean = cx.summarise(design, CHANNELS, at)["mean_snr"]
        assert mean == pytest.approx(radar.snr(angles).mean(), rel=1e-4)

    # The files of earlier releases hold no sector.
    kept, lost = (
        cx.summarise(replace(design, sector_deg=None), CHANNELS, scenario)["mean_snr"]
        for design in (both, mine)
    )
    assert kept == both.mean_snr and math.isnan(lost)


def test_matrices_that_do_not_fit_are_named(design):
    with pytest.raises(ValueError, match="design.uplink_precoders must be finite"):
        cx.summarise(scaled(design, np.nan), CHANNELS, SCENARIO)
    with pytest.raises(ValueError, match=r"design.uplink_precoders has shape \(2, 2, 2\)"):
        cx.summarise(design, cx.draw_channels(SCENARIO.replace(uplink_users=3)), SCENARIO)
