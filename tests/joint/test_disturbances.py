"""The joint method with a radar that is heard and an imperfect cancellation."""

import numpy as np
import pytest

import coexist_nb as cx
from benchmarks.quality import multi_start_w
from coexist_nb.joint.derivatives import derivatives
from coexist_nb.joint.model import Model
from coexist_nb.robust.balls import secular
from coexist_nb.robust.certificate import certify
from coexist_nb.robust.problem import Problem
from tests.random_problems import rayleigh_channels

IDEAL = cx.Scenario.normalised(
    csi_error=0, radar_csi_error=0, tx_distortion_db=-np.inf, rx_distortion_db=-np.inf
)


def random_model(precoder, error):
    """Only the two new terms have an error, so that only their smoothing matters."""
    rng = np.random.default_rng(0)
    channels = rayleigh_channels(rng, K=1, J=2, M0=3, N0=2, M=2, N=3, R=10)
    F = {
        "random": rng.standard_normal((10, 20)).view(complex) / 5,
        "projector": cx.null_space_projector(channels.radar_to_cell),
    }[precoder]
    scenario = IDEAL.replace(radar_to_cell_error=error, cancellation_error=0.7, rx_distortion_db=-9)
    problem = Problem.build(channels, scenario, F)
    model = Model(problem, 3, problem.radar_qr[1][None], problem.radar_radii[None])
    return model, *(rng.standard_normal((2, 2, *model.used.shape)) * model.used / 2)


def evaluate(model, x, smoothing):
    return model.evaluate(x[..., :-1].copy().view(complex), x[..., -1], smoothing)


CASES = pytest.mark.parametrize("case", [("random", 0), ("random", 2), ("projector", 1)], ids=str)


@CASES
def test_the_model_is_the_certificate_and_smoothing_errs_on_the_safe_side(case):
    model, x, _ = random_model(*case)
    exact, smooth = evaluate(model, x, 1e-10), evaluate(model, x, 0.1)
    rates = certify(model.problem, model.transceivers(exact.z[1], exact.gamma[1])).rates
    np.testing.assert_allclose(-exact.values[1, : model.S], rates, rtol=1e-8)
    assert (-smooth.values[1, : model.S] <= rates + 1e-9).all()


@CASES
@pytest.mark.parametrize("smoothing", [1e-6, 0.5])
def test_derivatives_match_finite_differences(case, smoothing, monkeypatch):
    def sharp_root(eigenvalues, g, radius, smoothing):
        """Differences need a sharper root than the method does."""
        g = np.hypot(np.abs(g), smoothing * radius[..., None] * eigenvalues)
        return secular(eigenvalues, g, radius, 0)

    monkeypatch.setattr("coexist_nb.robust.balls.secular", sharp_root)
    model, x, direction = random_model(*case)
    weights = np.random.default_rng(1).random((2, model.S + 1 + model.T))

    def at(step):
        point = evaluate(model, x + step * direction, smoothing)
        return point.values[1], *(d[1] for d in derivatives(model, point, smoothing, weights))

    (_, jacobian, hessian), ahead, behind = at(0), at(1e-5), at(-1e-5)
    along = direction[1].ravel()
    np.testing.assert_allclose(jacobian @ along, (ahead[0] - behind[0]) / 2e-5, 1e-5)
    change = weights[1] @ (ahead[1] - behind[1]) / 2e-5
    np.testing.assert_allclose(hessian @ along, change, atol=1e-5 * np.abs(change).max())


@pytest.mark.parametrize("projects", [False, True])
def test_one_antenna_speaks_over_the_radar_at_its_loudest(projects):
    link = rayleigh_channels(np.random.default_rng(3), K=1, J=0, M0=1, N0=1, M=1, N=1, R=4)
    scenario = IDEAL.replace(radar_to_cell_error=0.3)
    F = None if projects else np.eye(4)
    amplitude = np.linalg.norm(link.radar_to_bs) * ((not projects) + 0.3 / 2)
    noise, gain = 1 + scenario.radar_power_w * amplitude**2, abs(link.uplink.item()) ** 2
    design = cx.design_transceivers(link, scenario, radar_precoder=F)
    assert design.powers_w[0] == pytest.approx(noise / gain, rel=3e-3)
    highest = cx.highest_common_rate(link, scenario, radar_precoder=F)
    assert 0.99 < highest / np.log2(1 + 100 * gain / noise) <= 1


def test_a_leaking_radar_is_met_with_every_stream_even_at_a_low_rate():
    """Its error adds r²·λmax(W), so receivers of equal size gather the gain of all the modes."""
    link = rayleigh_channels(np.random.default_rng(0), K=1, J=0, M0=1, N0=3, M=3, N=1, R=6)
    gains = np.array([1, 0.6, 0.5])
    link = link.replace(uplink=[np.diag(gains)], uplink_to_radar=[np.eye(6, 3)])
    link = link.replace(radar_to_bs=1e3 * link.radar_to_bs)
    scenario = IDEAL.replace(rate_bps=1e-4, radar_to_cell_error=0.1)
    leak = scenario.radar_power_w * 0.1**2 * np.mean(np.abs(link.radar_to_bs) ** 2)
    power = 1e-4 * np.log(2) * leak / (gains**2).sum()
    assert cx.design_transceivers(link, scenario).powers_w[0] == pytest.approx(power, rel=5e-3)


@pytest.mark.parametrize(
    "changes, F",
    [
        ({"radar_to_cell_error": 0.1}, np.eye(8)),
        ({"rate_bps": 5e6, "cancellation_error": 1e-3}, None),
        ({"rate_bps": 2e7, "radar_distance_m": 20, "radar_to_cell_error": 0.01}, None),
    ],
    ids=["no projection", "cancellation", "close radar"],
)
def test_random_starts_find_nothing_better(changes, F):
    scenario = cx.Scenario(**changes)
    channels = cx.draw_channels(scenario, 0)
    design = cx.design_transceivers(channels, scenario, radar_precoder=F)
    assert design.feasible
    assert 0.9 < design.interference_w / multi_start_w(channels, scenario, 6, F) < 1.01
