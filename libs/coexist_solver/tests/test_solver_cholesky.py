"""The Cholesky solver against SciPy's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

from coexist_solver.descent.cholesky import DefiniteSystems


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
