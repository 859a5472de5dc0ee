"""The co-design, against quadrature, an SDP, closed forms and the two simple radars."""

import numpy as np
import pytest

import coexist_nb as cx
from benchmarks.codesign import best_radar, loss_db, multi_start_db
from coexist_nb.cellular import Cell, sample_channels
from coexist_nb.radar import Radar
from coexist_solver import Solution
from coexist_solver.codesign.search import search
from tests.random_problems import rayleigh_channels, wild_problem

CLOSE = cx.Scenario.close_radar()
DRAW = cx.draw_channels(CLOSE, seed=0)


@pytest.fixture(scope="module")
def design():
    return cx.codesign(DRAW, CLOSE)


def reported_db(design, scenario):
    alone = Radar(scenario, np.eye(len(design.radar_precoder))).snr(0)
    return 10 * np.log10(alone / design.mean_snr)


def test_it_gains_decibels_on_projection_and_only_turns_directions_down(design):
    P = cx.null_space_projector(DRAW.radar_to_cell)
    projecting = loss_db(cx.design_transceivers(DRAW, CLOSE), P, DRAW, CLOSE)
    assert loss_db(design, design.radar_precoder, DRAW, CLOSE) < projecting - 3
    assert np.linalg.norm(design.radar_precoder, 2) <= 1 + 1e-12


def test_the_same_inputs_give_the_same_design(design):
    again = cx.codesign(DRAW, CLOSE)
    np.testing.assert_array_equal(again.radar_precoder, design.radar_precoder)
    np.testing.assert_array_equal(again.uplink_precoders, design.uplink_precoders)


def test_an_sdp_finds_no_better_radar_for_its_cell(design):
    best = loss_db(design, best_radar(design, DRAW, CLOSE), DRAW, CLOSE)
    assert reported_db(design, CLOSE) == pytest.approx(best, abs=0.01)


def test_random_starts_find_nothing_better(design):
    assert reported_db(design, CLOSE) == pytest.approx(multi_start_db(DRAW, CLOSE, 24, 2), abs=0.03)


@pytest.mark.parametrize("sector", [None, (5, 40), (-20, -20)], ids=str)
def test_with_errors_and_no_null_space(sector):
    """The SDP has the S-lemma's LMIs, and the rates are simulated on the surfaces of the balls."""
    channels = rayleigh_channels(np.random.default_rng(0), K=1, J=1, M0=2, N0=2, M=2, N=2, R=3)
    errors = {"radar_to_cell_error": 0.2, "cancellation_error": 0.05}
    scenario = cx.Scenario.normalised(10, rate_bps=1, radar_power_dbw=15, **errors)
    found = cx.codesign(channels, scenario, sector)
    ours = loss_db(found, found.radar_precoder, channels, scenario, sector)
    assert np.linalg.svdvals(found.radar_precoder).min() < 0.9
    assert reported_db(found, scenario) == pytest.approx(ours, abs=1e-8)
    F = best_radar(found, channels, scenario, sector)
    assert ours == pytest.approx(loss_db(found, F, channels, scenario, sector), abs=0.02)
    true = Cell.from_design(found, sample_channels(channels, scenario, 500), scenario)
    assert true.rates_bps().min() >= scenario.rate_bps * (1 - 1e-4)


def test_single_antennas_have_a_closed_form():
    """The radar passes x, the user needs p = (2^rate - 1)(1 + P_R·x), and the gain is x/(1 + p)."""
    ones = rayleigh_channels(np.random.default_rng(0), K=1, J=0, M0=1, N0=1, M=1, N=1, R=1)
    ones = ones.replace(uplink=[[[1]]], uplink_to_radar=[[[1]]], radar_to_bs=[[1]])
    ideal = {"csi_error": 0, "radar_csi_error": 0}
    ideal |= {"tx_distortion_db": -np.inf, "rx_distortion_db": -np.inf}
    scenario = cx.Scenario.normalised(
        rate_bps=1, radar_power_dbw=20, uplink_power_dbw=10, noise_density_dbm_hz=30, **ideal
    )
    # The gain rises with x, so the user ends at its limit of 10 W, where x = 0.09.
    found = cx.codesign(ones, scenario)
    assert reported_db(found, scenario) == pytest.approx(-10 * np.log10(0.09 / 11), abs=0.01)


@pytest.mark.parametrize("seed", [1, 2, 3, 5, 44, 257, 292, 359])
def test_it_is_never_worse_than_either_simple_radar_and_lets_the_radar_send(seed):
    """The last four seeds have radars that no usual start survives, or a singular stiffness."""
    channels, scenario = wild_problem(seed)
    rng, R = np.random.default_rng(seed + 9), channels.sizes["R"]
    scenario = scenario.replace(
        radar_to_cell_error=rng.choice([0, 0, 0.01, 0.1, 2]),
        cancellation_error=rng.choice([0, 0, 1e-4, 0.1]),
        radar_power_dbw=rng.uniform(-10, 80),
    )
    found, simple = cx.codesign(channels, scenario), [np.eye(R)]
    if np.linalg.matrix_rank(channels.radar_to_cell) < R:
        simple.append(cx.null_space_projector(channels.radar_to_cell))
    ours = loss_db(found, found.radar_precoder, channels, scenario)
    assert np.isfinite(ours) == found.feasible
    for F in simple:
        other = cx.design_transceivers(channels, scenario, radar_precoder=F)
        assert ours <= loss_db(other, F, channels, scenario) + 1e-3


def test_projection_is_kept_when_the_search_finds_nothing(monkeypatch):
    monkeypatch.setattr("coexist_solver.codesign.candidates.search", lambda *_: None)
    found = cx.codesign(DRAW, CLOSE)
    assert found.feasible
    np.testing.assert_array_equal(found.radar_precoder, cx.null_space_projector(DRAW.radar_to_cell))


def test_a_search_that_ends_short_of_the_rates_is_mended(monkeypatch, design):
    def short(*arguments):
        problem, found, *_ = search(*arguments)
        weaker = Solution.of(problem, found._replace(V=0.8 * found.V))
        assert not weaker.certificate.feasible
        return weaker

    monkeypatch.setattr("coexist_solver.codesign.candidates.search", short)
    found = cx.codesign(DRAW, CLOSE)
    assert found.feasible and reported_db(found, CLOSE) < reported_db(design, CLOSE) + 0.5


def test_a_proof_of_infeasibility_leaves_the_radar_out():
    assert cx.codesign(DRAW, CLOSE.replace(rate_bps=1e11)).status == "proved infeasible"
    loud = CLOSE.replace(rate_bps=6e8, radar_power_dbw=100)
    assert (
        cx.design_transceivers(DRAW, loud, radar_precoder=np.eye(8)).status == "proved infeasible"
    )
    found = cx.codesign(DRAW, loud)
    assert found.status == "no design found" and "effort" in found.message


def test_a_silent_cell_costs_the_radar_nothing():
    found = cx.codesign(DRAW, CLOSE.replace(rate_bps=0))
    assert found.feasible and reported_db(found, CLOSE) == pytest.approx(0, abs=1e-12)
    np.testing.assert_array_equal(found.radar_precoder, np.eye(8))


def test_it_is_saved_whole(design, tmp_path):
    cx.save_design(design, tmp_path / "both.npz", scenario=CLOSE)
    loaded = cx.load_design(tmp_path / "both.npz").design
    np.testing.assert_array_equal(loaded.radar_precoder, design.radar_precoder)
    assert (loaded.mean_snr, loaded.objective) == (design.mean_snr, "codesign")


@pytest.mark.parametrize(
    ("changes", "options", "cause"),
    [
        ({}, {"sector_deg": (30, 10)}, "sector_deg"),
        ({}, {"effort": 0}, "effort"),
        ({"radar_antennas": 257}, {}, "R = 257"),
        ({"radar_antennas": 128, "uplink_users": 31}, {}, "33 users"),
        ({"uplink_users": 39}, {}, "41 users"),
        ({"bs_antennas": 129}, {}, "129 antennas"),
    ],
)
def test_bad_arguments_are_named(changes, options, cause):
    scenario = CLOSE.replace(**changes)
    with pytest.raises(ValueError, match=cause):
        cx.codesign(cx.draw_channels(scenario), scenario, **options)
