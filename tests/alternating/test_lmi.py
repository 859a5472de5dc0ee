"""Lemma 4 against the cell's own MSE, and both LMIs against a direct search of the ball."""

import numpy as np
import pytest
from scipy import optimize

import coexist_nb as cx
from coexist_nb.alternating import lmi
from coexist_nb.design.scaling import scale
from coexist_solver import Transceivers
from coexist_solver.bounds.balls import maximise, vec
from tests.random_problems import rayleigh_channels

SCENARIO = cx.Scenario.normalised(csi_error=0.4, tx_distortion_db=-7, rx_distortion_db=-10)
SIZES = {"K": 2, "J": 2, "M0": 3, "N0": 2, "M": 2, "N": 3, "R": 4}
CHANNELS = rayleigh_channels(np.random.default_rng(0), **SIZES)
PROBLEM = scale(CHANNELS, SCENARIO).problem


def complex_normal(rng, *shape):
    return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)


@pytest.fixture
def point():
    """Arbitrary transceivers, with zeros in the padding."""
    rng = np.random.default_rng(1)
    V, C = np.zeros((2, 4, 3, 2), complex)
    point = Transceivers(V, C, np.zeros((4, 2, 2), complex))
    for link in range(4):
        for matrix in lmi.unpadded(PROBLEM, point, link):
            matrix[:] = complex_normal(rng, *matrix.shape)
    return point


def stack(ball, point, C, B):
    precoders = [lmi.unpadded(PROBLEM, point, sender)[0] for sender in ball.senders]
    return lmi.stacked_vector(ball, C, B, *precoders), lmi.stacked_matrix(ball, C, *precoders)


def shares(balls, true_balls, point, C, B):
    """The sum of ‖z + Z·vec Δ‖², with z and Z taken at the estimates."""
    total = 0
    for ball, true in zip(balls, true_balls, strict=True):
        z, Z = stack(ball, point, C, B)
        total += np.linalg.norm(z + Z @ vec(true.estimate - ball.estimate)) ** 2
    return total


def test_lemma_4_gives_the_weighted_mse_and_the_interference_on_the_true_channels(point):
    channels = cx.cellular.sample_channels(CHANNELS, SCENARIO, 1)[0]
    true = scale(channels, SCENARIO).problem
    V, C, B = zip(*(lmi.unpadded(PROBLEM, point, link) for link in range(4)), strict=True)
    U = [c @ np.linalg.inv(b) for c, b in zip(C, B, strict=True)]
    cell = cx.cellular.Cell(channels, SCENARIO, V[:2], V[2:])
    for link, E in enumerate(np.concatenate(cell.mse_matrices((U[:2], U[2:])))):
        balls = (lmi.link_balls(problem, link).values() for problem in (PROBLEM, true))
        value = shares(*balls, point, C[link], B[link]) + np.linalg.norm(C[link]) ** 2
        assert value == pytest.approx(np.trace(B[link].conj().T @ E @ B[link]).real, rel=1e-10)

    cells = (scale(each, SCENARIO) for each in (CHANNELS, channels))
    balls = (
        lmi.radar_balls(x.problem, x.problem.to_radar * x.interference_unit_w**0.5) for x in cells
    )
    value = shares(*balls, point, np.eye(4), np.eye(4))
    assert value == pytest.approx(cell.radar_interference_w(), rel=1e-10)


def search_ball(z, Z, radius):
    """The largest ‖z + Ze‖², by ascent from many points. Each step maximises the tangent plane."""
    errors = complex_normal(np.random.default_rng(2), 40, Z.shape[1])
    for _ in range(2000):
        errors = (z + errors @ Z.T) @ Z.conj()
        errors *= radius / np.linalg.norm(errors, axis=1, keepdims=True)
    return (np.linalg.norm(z + errors @ Z.T, axis=1) ** 2).max()


def least_bound(z, Z, radius):
    """The package's λ for the ball, and the multiplier ε that proves it."""
    worst = maximise((Z.conj().T @ Z)[None], -Z.conj().T @ z, 0 * Z[0], np.array([radius]))
    mu = worst.eigenvalues[0, -1] + 1 / worst.resolvent[0, -1]
    return np.vdot(z, z).real + worst.value[0], radius**2 * mu


CHANNEL_KINDS = pytest.mark.parametrize(
    "link, node",
    [(0, 0), (0, 1), (1, 2), (2, 0), (3, 2)],
    ids=["uplink", "other uplink", "self-interference", "cross", "downlink"],
)


@CHANNEL_KINDS
def test_both_lmis_hold_at_the_maximum_and_for_no_multiplier_below_it(point, link, node):
    ball = lmi.link_balls(PROBLEM, link)[node]
    z, Z = stack(ball, point, *lmi.unpadded(PROBLEM, point, link)[1:])
    tight, multiplier = least_bound(z, Z, ball.radius)
    assert tight == pytest.approx(search_ball(z, Z, ball.radius), rel=1e-8)

    both = np.column_stack([Z, z])
    terms, low = both.conj().T @ both, 0.999 * tight
    for build in (
        lambda bound, eps: lmi.stacked_lmi(z, Z, ball.radius, bound, np.array(eps)),
        lambda bound, eps: lmi.compact_lmi(
            terms, ball.radius, bound - np.vdot(z, z).real, np.array(eps)
        ),
    ):
        assert abs(np.linalg.eigvalsh(build(tight, multiplier))[0]) < 1e-9 * tight
        assert np.linalg.eigvalsh(build(1.001 * tight, multiplier))[0] > 0
        # The least eigenvalue is concave in the multiplier, so this search is global.
        best = optimize.minimize_scalar(
            lambda eps, build=build: -np.linalg.eigvalsh(build(low, eps))[0], bounds=(0, low)
        )
        assert best.fun > 1e-6


@CHANNEL_KINDS
def test_the_compact_terms_are_the_gram_matrix_of_the_stack(point, link, node):
    V, C, B = lmi.unpadded(PROBLEM, point, link)
    ball = lmi.link_balls(PROBLEM, link)[node]
    own, M = ball.own is not None, ball.estimate.shape[1]
    z, Z = stack(ball, point, C, B)
    Q = PROBLEM.covariances(point.V)[node, :M, :M]
    cross = C @ (V @ B).conj().T if own else 0 * ball.estimate
    terms = lmi.compact_terms(ball, Q, C @ C.conj().T, cross)
    terms[-1, -1] += own * np.linalg.norm(B) ** 2
    both = np.column_stack([Z, z])
    np.testing.assert_allclose(terms, both.conj().T @ both, atol=1e-9)
