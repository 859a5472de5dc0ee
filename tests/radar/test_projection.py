"""Algorithm 1 on easy and awkward channels."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import null_space

import coexist_nb as cx
from coexist_nb.radar import partial_projector


def normal(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal((*shape, 2)) @ [1, 1j]


def reference(W):
    basis = null_space(W, rcond=1e-10)
    return basis @ basis.conj().T


@pytest.mark.parametrize(("rows", "antennas"), [(1, 2), (6, 7), (6, 8), (42, 48)])
def test_it_is_the_orthogonal_projector_onto_the_null_space(rows, antennas):
    W = normal(rows, antennas)
    P = cx.null_space_projector(W)
    assert_allclose(P, np.eye(antennas) - np.linalg.pinv(W) @ W, atol=1e-12)
    assert_allclose(W @ P, 0, atol=1e-12)


@pytest.mark.parametrize("spread_db", [0, 60, 400, 6000])
@pytest.mark.parametrize(("rows", "rank"), [(6, 6), (6, 3), (20, 7)])
def test_rank_deficiency_and_unequal_rows_change_nothing(spread_db, rows, rank):
    W = normal(rows, rank) @ normal(rank, 8, seed=1)
    gains = np.logspace(-spread_db / 40, spread_db / 40, rows)[:, None]
    P = cx.null_space_projector(gains * W)
    assert_allclose(P, reference(W), atol=1e-11)
    assert np.trace(P) == pytest.approx(8 - rank)


def test_zero_and_missing_rows_cost_nothing():
    W = normal(3, 4)
    assert_allclose(cx.null_space_projector(np.vstack([W, 0 * W])), reference(W), atol=1e-12)
    for empty in np.zeros((5, 4)), np.zeros((0, 4)):
        assert_allclose(cx.null_space_projector(empty), np.eye(4), atol=1e-15)
    assert_allclose(cx.null_space_projector([[1, 1]]), [[0.5, -0.5], [-0.5, 0.5]])


def test_nearly_parallel_rows_are_both_protected():
    assert_allclose(
        cx.null_space_projector([[1, 0, 0], [1, 1e-9, 0]]), np.diag([0, 0, 1]), atol=1e-12
    )


def test_a_partial_projector_leaks_only_the_weakest_singular_values():
    W = normal(6, 8) * np.logspace(0, -3, 6)[:, None]
    values = np.linalg.svdvals(W)
    for n in range(9):
        P = partial_projector(W, n)
        assert np.trace(P) == pytest.approx(8 - min(n, 6))
        assert np.linalg.norm(W @ P) == pytest.approx(np.linalg.norm(values[n:]), abs=1e-13)
    assert np.trace(partial_projector(normal(6, 4), 3)) == pytest.approx(1)


@pytest.mark.parametrize(
    ("w", "message"),
    [
        (normal(6, 6), "no null space.*rank 6.*radar_antennas to at least 7"),
        (np.diag([1, 1e-200]), "no null space"),
        ([[1, np.nan]], "w must be finite"),
        ([1, 2], r"w has shape \(2,\).*\(rows, R\)"),
        (np.zeros((2, 0)), "at least one antenna"),
        ([[1, 2], [3]], "w must be a rectangular"),
        ("channel", "w must hold numbers"),
    ],
)
def test_bad_channels_are_refused(w, message):
    with pytest.raises(ValueError, match=message):
        cx.null_space_projector(w)


def test_bad_directions_are_refused():
    with pytest.raises(ValueError, match="directions must be a whole number, 0 or more, got -1"):
        partial_projector(normal(2, 3), -1)
    with pytest.raises(ValueError, match="no null space"):
        partial_projector(normal(6, 4), 4)
