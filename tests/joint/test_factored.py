"""The models without a Hessian, and the quasi-Newton steps that large problems take."""

import numpy as np
import pytest

import coexist_nb as cx
from coexist_nb.cellular import Cell, sample_channels
from coexist_nb.joint import allowance, limits, search
from coexist_nb.joint.factored import FactoredModel
from coexist_nb.robust.balls import secular
from coexist_nb.robust.certificate import certify
from coexist_nb.robust.problem import Problem
from coexist_nb.together import MeanSnr
from coexist_nb.together.model import BothSides
from tests.random_problems import radar_precoder, rayleigh_channels

ROUGH = cx.Scenario.normalised(
    radar_to_cell_error=0.5, cancellation_error=0.7, tx_distortion_db=-12, rx_distortion_db=-9
)


def random_model(both_sides, antennas):
    rng = np.random.default_rng(0)
    channels = rayleigh_channels(rng, K=2, J=2, M0=antennas, N0=antennas - 1, M=2, N=3, R=5)
    problem = Problem.build(channels, ROUGH, radar_precoder(rng, 5))
    if both_sides:
        model = BothSides(MeanSnr(problem, ROUGH, (-10, 50)), 3)
    else:
        model = FactoredModel(problem, 3, problem.radar_qr[1][None], problem.radar_radii[None])
    return model, *(rng.standard_normal((2, 2, *model.used.shape)) * model.used / 3)


def evaluate(model, x, smoothing):
    return model.evaluate(x[..., :-1].copy().view(complex), x[..., -1], smoothing)


@pytest.mark.parametrize("both_sides", [False, True])
@pytest.mark.parametrize("antennas", [3, 18])
def test_slopes_match_finite_differences(both_sides, antennas, monkeypatch):
    def sharp_root(eigenvalues, g, radius, smoothing):
        g = np.hypot(np.abs(g), smoothing * radius[..., None] * eigenvalues)
        return secular(eigenvalues, g, radius, 0)

    monkeypatch.setattr("coexist_nb.robust.balls.secular", sharp_root)
    model, x, way = random_model(both_sides, antennas)
    point, ahead, behind = (evaluate(model, x + h * way, 0.3) for h in (0, 1e-6, -1e-6))
    slopes = 2 * (point.by_z.view(float) * way[:, None, ..., :-1]).sum(axis=(2, 3, 4))
    slopes[:, : model.S] += (point.by_gamma * way[..., -1]).sum(axis=-1)
    np.testing.assert_allclose(slopes, (ahead.values - behind.values) / 2e-6, rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("antennas", [3, 18])
def test_the_model_is_a_little_safer_than_the_certificate(antennas):
    model, x, _ = random_model(False, antennas)
    point = evaluate(model, x, 1e-10)
    exact = certify(model.problem, model.transceivers(point.z[0], point.gamma[0]))
    understated = exact.rates + point.values[0, : model.S]
    assert (understated > -1e-9).all() and (understated < 0.02 * np.abs(exact.rates)).all()
    assert 1 - 1e-9 < point.values[0, model.S] / exact.interference < 1.01


@pytest.mark.parametrize("seed", range(3))
def test_quasi_newton_steps_end_where_newtons_do(seed, monkeypatch):
    scenario = cx.Scenario(bs_antennas=3, rate_bps=2e7, radar_to_cell_error=0.01)
    channels = cx.draw_channels(scenario, seed)
    newton = cx.design_transceivers(channels, scenario)
    monkeypatch.setattr(search, "_MOST_NEWTON_COST", 0)
    other = cx.design_transceivers(channels, scenario)
    assert newton.feasible and other.feasible
    assert 0 < abs(10 * np.log10(other.interference_w / newton.interference_w)) < 0.03


def test_64_antennas_reach_the_floor_and_keep_their_rates():
    scenario = cx.Scenario(uplink_users=4, downlink_users=4, bs_antennas=64, rate_bps=5e6)
    channels = cx.draw_channels(scenario, seed=0)
    design = cx.design_transceivers(channels, scenario)
    assert design.feasible and 0 <= design.gap_db < 0.05
    true = Cell.from_design(design, sample_channels(channels, scenario, 5), scenario)
    assert true.rates_bps().min() >= scenario.rate_bps * (1 - 1e-4)


def test_128_antennas_can_be_designed_with_the_radar_or_for_detection():
    scenario = cx.Scenario(uplink_users=1, downlink_users=1, bs_antennas=128)
    channels = cx.draw_channels(scenario, seed=0)
    assert cx.codesign(channels, scenario).feasible
    design = cx.design_transceivers(
        channels, scenario, objective="detection", radar_precoder=np.eye(8)
    )
    assert design.feasible
    assert design.detection_snr == pytest.approx(cx.worst_case_snr(design, channels, scenario))


def test_a_search_keeps_to_its_allowance(monkeypatch):
    scenario = cx.Scenario(rate_bps=3e8)
    problem = Problem.build(cx.draw_channels(scenario, seed=0), scenario)
    spent, spend = [], allowance.Allowance.spend
    monkeypatch.setattr(
        allowance.Allowance, "spend", lambda self, work: (spent.append(work), spend(self, work))
    )
    search.solve(problem, 0)
    free = sum(spent)
    spent.clear()
    search.solve(problem, 0, share=free / 4 / allowance._WORK)
    assert 0 < sum(spent) < free / 2


def test_every_size_that_was_released_is_still_taken():
    for antennas in range(1, 17):
        assert limits.check_size(min(100, 2048 // antennas**2), antennas, antennas) is None


@pytest.mark.parametrize("size", [(101, 2, 2), (2, 129, 2), (2, 17, 17), (17, 128, 2), (33, 32, 2)])
def test_a_larger_size_is_refused_with_no_advice_to_try_another_method(size):
    with pytest.raises(ValueError, match=f"{size[0]} users .* Use fewer users or antennas.$"):
        limits.check_size(*size)
