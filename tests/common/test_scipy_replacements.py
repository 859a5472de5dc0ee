"""What the package writes out to do without SciPy, against SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, optimize, special

from coexist_nb.common.cholesky import DefiniteSystems
from coexist_nb.common.scalar import bisect, erf


def test_erf_keeps_its_digits_near_zero_and_reaches_one():
    x = np.r_[0, np.logspace(-300, 3, 200), np.inf]
    assert_allclose(erf(np.array([x, -x])), special.erf([x, -x]), rtol=1e-14)
    assert erf(np.zeros((0, 3))).shape == (0, 3)


def test_bisection_finds_the_roots_that_brent_does():
    levels = np.logspace(-300, -0.1, 20)
    roots = [optimize.brentq(lambda x, y=y: np.log1p(x) - x - np.log(y), 0, 800) for y in levels]
    assert_allclose(bisect(lambda x: (1 + x) * np.exp(-x) <= levels, 0, 800), roots, rtol=1e-11)


def test_bisection_stops_at_the_ends():
    assert bisect(lambda x: x >= np.array([-1, 2, 9]), 2, 5).tolist() == [2, 2, 5]


@pytest.mark.parametrize("size", [1, 7, 40, 41, 130])
@pytest.mark.parametrize("decades", [0, 50])
def test_the_cholesky_solve_at_any_scale_of_the_unknowns(size, decades):
    rng = np.random.default_rng(size)
    root, sides = rng.standard_normal((size, 2 * size)), rng.standard_normal((5, size))
    scale = 10 ** rng.uniform(-decades, decades, size)
    matrix = scale[:, None] * (root @ root.T) * scale
    systems = DefiniteSystems(np.array([matrix, matrix]), np.array([sides, sides]))
    for index, shift in enumerate([0 * scale, scale**2]):
        assert systems.factorise(index, shift)
        expected = linalg.cho_solve(linalg.cho_factor(matrix + np.diag(shift)), sides.T).T
        assert_allclose(systems.solve()[index], expected, rtol=1e-8)


@pytest.mark.parametrize("least", [-1, -1e-9])
def test_the_cholesky_solve_refuses_what_scipy_does_until_it_is_shifted(least):
    basis, _ = np.linalg.qr(np.random.default_rng(0).standard_normal((50, 50)))
    matrix = (basis * np.r_[least, np.ones(49)]) @ basis.T
    with pytest.raises(np.linalg.LinAlgError):
        linalg.cho_factor(matrix)
    systems = DefiniteSystems(matrix[None], np.ones((1, 1, 50)))
    assert not systems.factorise(0, -least / 2)
    assert not systems.solve().any()
    assert systems.factorise(0, 2)
    assert_allclose(systems.solve()[0, 0] @ (matrix + 2 * np.eye(50)), 1)
