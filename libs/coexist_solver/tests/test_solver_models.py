"""The smooth models against the certificate, and their derivatives against finite differences."""

import numpy as np
import pytest
from random_networks import rough_network

from coexist_solver import MeanSnr, certify
from coexist_solver.bounds import balls
from coexist_solver.codesign.model import CodesignModel
from coexist_solver.models.base import from_reals
from coexist_solver.models.exact import ExactModel
from coexist_solver.models.factored import FactoredModel
from coexist_solver.models.hessian import derivatives

NO_ERROR = {"radii": 0, "to_radar_radii": 0}
#: The Hessian leaves out some of the smoothing of the links' balls, so those get almost none.
EXACT_CASES = {
    "every error": (rough_network(), 1e-9),
    "a known radar": (rough_network(from_radar_radii=0, **NO_ERROR), 0.5),
    "an unknown radar": (rough_network(from_radar_radii=4, **NO_ERROR), 0.5),
    "a projector": (rough_network(radar_precoder=np.diag([1, 1, 0, 0, 0]), **NO_ERROR), 1e-6),
}


@pytest.fixture(autouse=True)
def sharp_roots(monkeypatch):
    """Differences need a sharper root of the secular equation than a search does."""

    def sharp(eigenvalues, slope, radius, smoothing, secular=balls.secular):
        slope = np.hypot(np.abs(slope), smoothing * radius[..., None] * eigenvalues)
        return secular(eigenvalues, slope, radius, 0)

    monkeypatch.setattr(balls, "secular", sharp)


def point_and_direction(model):
    return np.random.default_rng(0).standard_normal((2, 2, *model.used.shape)) * model.used / 3


def certified(model, point):
    return certify(model.problem, model.transceivers(point.x[1], point.log_b[1]))


@pytest.mark.parametrize("case", EXACT_CASES)
def test_the_exact_model_is_the_certificate_and_smoothing_errs_on_the_safe_side(case):
    model = ExactModel(EXACT_CASES[case][0], 2)
    x, rates = from_reals(point_and_direction(model)[0]), model.rows.rates
    exact, smooth = model.evaluate(*x, 1e-10), model.evaluate(*x, 0.1)
    proved = certified(model, exact)
    np.testing.assert_allclose(-exact.values[1, rates], proved.rates, rtol=1e-8)
    assert exact.values[1, model.rows.objective] == pytest.approx(proved.interference, rel=1e-5)
    assert (-smooth.values[1, rates] <= proved.rates + 1e-9).all()


@pytest.mark.parametrize("case", EXACT_CASES)
def test_the_jacobian_and_the_hessian_match_finite_differences(case):
    problem, smoothing = EXACT_CASES[case]
    model = ExactModel(problem, 2)
    x, direction = point_and_direction(model)
    weights = np.random.default_rng(1).random((2, model.n_functions))

    def at(step):
        point = model.evaluate(*from_reals(x + step * direction), smoothing)
        return point.values[1], *(d[1] for d in derivatives(model, point, smoothing, weights))

    (_, jacobian, hessian), ahead, behind = at(0), at(1e-5), at(-1e-5)
    along = direction[1].ravel()
    np.testing.assert_allclose(jacobian @ along, (ahead[0] - behind[0]) / 2e-5, 1e-5)
    change = weights[1] @ (ahead[1] - behind[1]) / 2e-5
    np.testing.assert_allclose(hessian @ along, change, atol=1e-5 * np.abs(change).max())


@pytest.mark.parametrize("codesign", [False, True])
@pytest.mark.parametrize("antennas", [3, 18])
def test_the_factored_gradients_match_finite_differences(codesign, antennas):
    problem = rough_network(M=antennas, tx_antennas=[2, antennas])
    model = FactoredModel(problem, 2)
    if codesign:
        model = CodesignModel(MeanSnr(problem, 0.5, 0.5, (-10, 50)), 2)
    x, direction = point_and_direction(model)
    point, ahead, behind = (
        model.evaluate(*from_reals(x + step * direction), 0.3) for step in (0, 1e-6, -1e-6)
    )
    in_x, in_log_b = from_reals(direction)
    slopes = 2 * (point.by_x.conj() * in_x[:, None]).real.sum(axis=(2, 3, 4))
    slopes[:, model.rows.rates] += (point.by_log_b * in_log_b).sum(axis=-1)
    np.testing.assert_allclose(slopes, (ahead.values - behind.values) / 2e-6, rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("antennas", [3, 18])
def test_the_factored_model_is_a_little_safer_than_the_certificate(antennas):
    model = FactoredModel(rough_network(M=antennas), 2)
    point = model.evaluate(*from_reals(point_and_direction(model)[0]), 1e-10)
    exact = certified(model, point)
    understated = exact.rates + point.values[1, model.rows.rates]
    assert (understated > -1e-9).all() and (understated < 0.02 * np.abs(exact.rates)).all()
    assert 1 - 1e-9 < point.values[1, model.rows.objective] / exact.interference < 1.01


@pytest.mark.parametrize("radius", [0.2, 2.0])
def test_the_hard_case_of_a_ball(radius):
    """The largest 2x² + y² - 2y on a disc. Past a radius of 1 it leaves the y axis."""
    Phi, d0, centre = np.diag([2.0 + 0j, 1])[None], np.array([0, 1.0]), np.zeros(2)
    maximum = balls.maximise(Phi, d0, centre, np.array([radius]))
    expected = radius**2 + 2 * radius if radius < 1 else 2 * radius**2 + 1
    x, y = balls.worst_point(maximum, centre, np.array([radius]))[0]
    assert maximum.value[0] == pytest.approx(expected)
    assert 2 * abs(x) ** 2 + abs(y) ** 2 - 2 * y.real == pytest.approx(expected)
