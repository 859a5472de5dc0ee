"""Lemma 2: the corrected bounds hold, and the printed one can fail."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import coexist_nb as cx
from coexist_nb.radar import Radar, gain_bounds, steering_vector

SCENARIO = cx.Scenario.normalised()


def test_the_corrected_bounds_hold_at_every_angle_and_interference_level():
    rng = np.random.default_rng(0)
    for level in np.logspace(-4, 4, 50):
        W, G = rng.standard_normal((2, 6, 8, 2)) @ [1, 1j]
        radar = Radar(SCENARIO, cx.null_space_projector(W), level * G.conj().T @ G)
        bounds = gain_bounds(radar, np.linspace(-90, 90, 37))
        assert (bounds.corrected < bounds.tight).all() and (bounds.tight <= bounds.exact).all()


def test_the_tight_bound_is_reached_by_interference_from_the_target_s_direction():
    a = steering_vector(SCENARIO.target_angle_deg, 4)
    bounds = gain_bounds(Radar(SCENARIO, np.eye(4), 3 * np.outer(a, a.conj())))
    assert_allclose(bounds, [16 / 13, 64 / 16, 16 / 16, 16 / 13])


def test_the_printed_bound_fails_in_a_null_of_the_beam():
    radar = Radar(SCENARIO, cx.null_space_projector([[1, 1]]))
    bounds = gain_bounds(radar, [0, 90])
    assert_allclose(bounds.exact, [0, 4], atol=1e-12)
    assert_allclose(bounds.printed, [2, 2])


def test_another_interference_total_moves_only_the_bounds():
    radar = Radar(SCENARIO, np.eye(2))
    assert_allclose(gain_bounds(radar, interference_w=3), [4, 8 / 5, 4 / 5, 1])
    with pytest.raises(ValueError, match="interference_w must be"):
        gain_bounds(radar, interference_w=-1)
