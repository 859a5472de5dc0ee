"""What the package writes out to do without SciPy, against SciPy."""

import numpy as np
from numpy.testing import assert_allclose
from scipy import optimize, special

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
