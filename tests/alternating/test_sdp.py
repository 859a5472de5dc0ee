"""Algorithm 2 with compact LMIs."""

import functools
import sys

import numpy as np
import pytest
import scs
from scipy import linalg, optimize

import coexist_nb as cx
from coexist_nb.alternating import algorithm, conic
from coexist_nb.alternating.limits import check_size
from coexist_nb.design.scaling import scale
from tests.random_problems import cell_of, rayleigh_channels, receivers_of

pytestmark = pytest.mark.filterwarnings("error")

PERFECT_CSI = {"csi_error": 0, "radar_csi_error": 0}
TWO_USERS = {"uplink_users": 1, "downlink_users": 1}


def decibels_above(first, second):
    return 10 * np.log10(first.interference_w / second.interference_w)


@functools.cache
def solve(method="sdp", solver=None, seed=0, **changes):
    scenario = cx.Scenario(**changes)
    channels = cx.draw_channels(scenario, seed=seed)
    return cx.design_transceivers(channels, scenario, method, solver=solver)


def assert_sound(design, channels, scenario):
    """It never rises, keeps its promises on sampled errors, and does not beat `joint`."""
    assert design.feasible
    assert (np.diff(design.history_w) <= 0).all()
    cell = cell_of(design, cx.cellular.sample_channels(channels, scenario, 200), scenario)
    targets = scenario.required_rates_bps(len(channels.uplink), len(channels.downlink))
    assert (cell.rates_bps(receivers_of(design)) >= targets * (1 - 1e-4)).all()
    assert cell.radar_interference_w().max() <= design.interference_w * (1 + 1e-9)
    gap = decibels_above(design, cx.design_transceivers(channels, scenario))
    assert gap > -0.05
    return gap


@pytest.mark.parametrize(
    "changes",
    [
        pytest.param({}, id="defaults"),
        pytest.param({"rate_bps": 1e8}, id="one bit per hertz"),
        pytest.param({"bs_antennas": 1, "user_antennas": 1}, id="one antenna"),
        pytest.param({"uplink_users": 0}, id="no uplink"),
        pytest.param({"downlink_users": 0}, id="no downlink"),
        pytest.param({"uplink_rate_bps": (0, 5e5), "downlink_rate_bps": (2e6, 0)}, id="zero rates"),
        pytest.param(TWO_USERS | {"csi_error": 0}, id="error only towards the radar"),
        pytest.param(TWO_USERS | {"radar_csi_error": 0}, id="error only in the cell"),
        pytest.param(TWO_USERS | {"cci_factor": 0, "radar_antennas": 1}, id="zero channel"),
    ],
)
def test_descends_to_a_robust_design_that_matches_joint(changes):
    scenario, design = cx.Scenario(**changes), solve(**changes)
    assert assert_sound(design, cx.draw_channels(scenario, seed=0), scenario) < 0.1
    assert design.history_w[-1] < design.history_w[0]
    silent = scenario.required_rates_bps(scenario.uplink_users, scenario.downlink_users) == 0
    assert ((design.powers_w == 0) == silent).all()


def test_unequal_antenna_counts():
    sizes = {"K": 1, "J": 1, "M0": 3, "N0": 2, "M": 2, "N": 1, "R": 4}
    channels = rayleigh_channels(np.random.default_rng(0), **sizes)
    scenario = cx.Scenario.normalised(rate_bps=0.2)
    design = cx.design_transceivers(channels, scenario, "sdp")
    assert assert_sound(design, channels, scenario) < 0.1
    assert design.uplink_precoders.shape == (1, 2, 2)
    assert design.downlink_precoders.shape == (1, 3, 1)


@pytest.mark.parametrize("rate, streams_used", [(0.1, 1), (6, 2)])
def test_one_link_with_perfect_csi_fills_water(rate, streams_used):
    channels = rayleigh_channels(np.random.default_rng(1), K=1, J=0, M0=2, N0=2, M=2, N=2, R=4)
    clean = {"tx_distortion_db": -np.inf, "rx_distortion_db": -np.inf}
    scenario = cx.Scenario.normalised(40, rate_bps=rate, **PERFECT_CSI, **clean)
    H, G = channels.uplink[0], channels.uplink_to_radar[0]
    gains = linalg.eigvalsh(H.conj().T @ H, G.conj().T @ G)
    level = optimize.brentq(lambda w: np.log2(np.maximum(w * gains, 1)).sum() - rate, 0, 1e6)
    depths = np.maximum(level - 1 / gains, 0)
    assert np.count_nonzero(depths) == streams_used
    design = cx.design_transceivers(channels, scenario, "sdp")
    assert design.feasible
    assert design.interference_w == pytest.approx(depths.sum(), rel=2e-3)


@pytest.mark.parametrize(
    "solver, changes", [("SCS", TWO_USERS), ("scs", PERFECT_CSI), ("ECOS", PERFECT_CSI)]
)
def test_solvers_agree(solver, changes, capfd):
    design = solve(solver=solver, **changes)
    assert design.feasible
    # With perfect CSI, SCS 3.2 can end about 0.1 dB short. It is the last with Intel Mac wheels.
    rough = solver.upper() == "SCS" and changes is PERFECT_CSI and scs.__version__[:4] == "3.2."
    above = decibels_above(design, solve(solver="CLARABEL", **changes))
    assert -0.01 < above < (0.2 if rough else 0.01)
    assert capfd.readouterr() == ("", "")


def test_perfect_csi_at_a_high_rate_converges_to_the_joint_design():
    changes = {"seed": 1, "rate_bps": 1e8, **PERFECT_CSI}
    assert solve(**changes).stop_reason == "converged"
    assert abs(decibels_above(solve(**changes), solve("joint", **changes))) < 0.05


@pytest.mark.parametrize(
    "changes", [{"rate_bps": 1e10}, {"csi_error": 3}], ids=["rate", "error as large as the channel"]
)
def test_an_unreachable_rate_is_a_result(changes):
    design = solve(**TWO_USERS, **changes)
    assert not design.feasible
    assert design.status == "proved infeasible"
    assert "uplink user 1" in design.message
    assert np.isfinite(design.rates_bps).all()


def test_a_second_start_rescues_a_draw_on_which_equal_streams_level_off(monkeypatch):
    changes = {"seed": 1, "rate_bps": 1e8}
    monkeypatch.setattr(algorithm, "MAX_ROUNDS", 8)
    assert solve.__wrapped__(**changes).feasible
    monkeypatch.setattr(algorithm, "_TAPER", 1.0)
    assert solve.__wrapped__(**changes).status == "no design found"


@pytest.mark.parametrize("answer", [lambda n: None, lambda n: np.full(n, 30.0)])
def test_a_failed_or_wrong_solve_is_never_trusted(answer, monkeypatch):
    monkeypatch.setattr(conic.Programme, "minimise", lambda self, *_: answer(self._unknowns))
    design = solve.__wrapped__(**TWO_USERS)
    assert design.stop_reason.startswith("the solver found no")
    assert len(design.history_w) <= 1


@pytest.mark.parametrize("method", ["sdp", "printed"])
@pytest.mark.parametrize(
    "solver, changes, message",
    [
        ("ECOS", {}, "no semidefinite cone.*csi_error"),
        ("ECOS", {"csi_error": 0}, "no semidefinite cone.*radar_csi_error"),
        ("MOSEK", {}, "one of CLARABEL, SCS, ECOS, got 'MOSEK'"),
        (3, {}, "got 3"),
    ],
)
def test_an_unfit_solver_is_refused(method, solver, changes, message):
    with pytest.raises(ValueError, match=message):
        solve(method, solver, **changes)


@pytest.mark.parametrize(
    "each_way, antennas, errors",
    [(20, 2, {}), (8, 3, {}), (4, 4, {}), (8, 4, PERFECT_CSI), (4, 8, PERFECT_CSI)],
)
def test_size_limits(each_way, antennas, errors):
    sizes = dict(uplink_users=each_way, downlink_users=each_way, radar_antennas=64, **errors)
    sizes |= {"bs_antennas": antennas, "user_antennas": antennas}
    scenario = cx.Scenario(**sizes)
    check_size(scale(cx.draw_channels(scenario), scenario).problem, "sdp")
    with pytest.raises(ValueError, match=f"have {2 * each_way + 1} users.*method='joint'"):
        solve(**sizes | {"downlink_users": each_way + 1})
    with pytest.raises(ValueError, match=f"and {antennas + 1} antennas. Use fewer"):
        solve(**sizes | {"bs_antennas": antennas + 1})


def test_a_start_at_full_power_is_slower_and_ends_at_the_same_design():
    scenario, usual = cx.Scenario(**TWO_USERS), solve(**TWO_USERS)
    design = cx.design_transceivers(cx.draw_channels(scenario), scenario, "sdp", start="full_power")
    assert len(design.history_w) > len(usual.history_w)
    assert abs(decibels_above(design, usual)) < 0.04


def test_uphill_steps_are_discarded_and_counted(monkeypatch):
    assert solve(**TWO_USERS).discarded_steps == 0
    assert solve("joint", **TWO_USERS).discarded_steps is None
    honest = algorithm.precoder_step

    def louder(problem, point, certificate, *rest):
        return 2 * point.V if certificate.feasible else honest(problem, point, certificate, *rest)

    monkeypatch.setattr(algorithm, "precoder_step", louder)
    design = solve.__wrapped__(**TWO_USERS)
    assert design.feasible and len(design.history_w) == 1
    assert design.discarded_steps == len(algorithm._FRACTIONS)


def test_a_solver_that_is_not_installed_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "ecos", None)
    with pytest.raises(ValueError, match="'ECOS' is not installed.*pip install ecos"):
        solve.__wrapped__(solver="ECOS", **PERFECT_CSI)
