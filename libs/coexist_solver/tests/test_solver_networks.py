"""Designs for networks that are not one cell, against closed forms and simulated channels."""

import numpy as np
import pytest
from random_networks import (
    gaussian,
    network,
    on_spheres,
    rough_network,
    true_interference,
    true_rate,
)
from scipy.linalg import eigvalsh
from scipy.optimize import brentq

import coexist_solver as solver
from coexist_solver.descent.lagrangian import take
from coexist_solver.models.budget import WorkBudget
from coexist_solver.search.starts import start_from

NETWORKS = {
    "two cells": network(radii=0.1, to_radar_radii=0.1),
    "three pairs": network(1, node=(0, 1, 2), M=2, radii=0.05, psi=1e-3, streams=1),
    "every error": rough_network(targets=0.2),
    "large arrays": network(2, M=12, R=14, radii=0.1, to_radar_radii=0.3, targets=2, upsilon=1e-3),
}


@pytest.mark.parametrize("problem", NETWORKS.values(), ids=NETWORKS)
def test_a_design_keeps_its_guarantees_on_sampled_and_worst_channels(problem):
    solution, rng = solver.minimise_interference(problem), np.random.default_rng(0)
    V, proved = solution.transceivers.V, solution.certificate
    assert proved.feasible and (proved.powers <= problem.power_limits).all()
    assert 0 < solution.floor <= proved.interference == solution.history[-1]
    np.testing.assert_allclose(proved.rates, problem.targets, rtol=0.01)

    worst = proved.worst_channels, proved.worst_from_radar, proved.worst_residual
    balls = (problem.channels, problem.radii), (problem.from_radar, problem.from_radar_radii)
    balls += ((0 * proved.worst_residual, problem.residual_radii),)
    samples = [[on_spheres(rng, *ball) for ball in balls] for _ in range(20)]
    for link, guaranteed in enumerate(proved.rates):
        rates = [
            true_rate(problem, V, link, *(X[link] for X in each)) for each in (worst, *samples)
        ]
        assert guaranteed <= min(rates) * (1 + 1e-9) and rates[0] < 1.3 * guaranteed
    assert true_interference(problem, V, proved.worst_radar) == pytest.approx(proved.interference)
    sampled = (on_spheres(rng, problem.to_radar, problem.to_radar_radii) for _ in range(20))
    assert max(true_interference(problem, V, G) for G in sampled) <= proved.interference * (
        1 + 1e-9
    )


def test_links_that_do_not_hear_each_other_are_water_filled():
    rng, targets = np.random.default_rng(0), [0.3, 4]
    H, G = gaussian(rng, 2, 2, 3, 3) * np.eye(2)[..., None, None], gaussian(rng, 2, 5, 3)
    best = 0
    for k, nats in enumerate(targets):
        gains = eigvalsh(H[k, k].conj().T @ H[k, k], G[k].conj().T @ G[k])
        level = brentq(lambda x, g=gains, n=nats: np.log(np.maximum(x * g, 1)).sum() - n, 1e-9, 1e9)
        best += np.maximum(level - 1 / gains, 0).sum()
    solution = solver.minimise_interference(solver.make_problem(H, [0, 1], targets, 1e3, G))
    assert solution.certificate.interference == pytest.approx(best, rel=2e-3)
    assert solution.floor == pytest.approx(best, rel=1e-3)


def test_two_single_antenna_links_have_a_closed_form_and_a_highest_rate():
    """With cross gains of 1/4, the SINR γ needs the power γ/(1 - γ/4), and 12 gives γ = 3."""
    H, G = np.array([[1, 0.5], [0.5, 1]])[..., None, None], np.ones((2, 1, 1))
    met = solver.minimise_interference(solver.make_problem(H, [0, 1], np.log(3), 12, G))
    np.testing.assert_allclose(met.certificate.powers, 4, rtol=2e-3)
    too_high = solver.make_problem(H, [0, 1], 2, 12, G)
    closest = solver.minimise_interference(too_high, give_up=False)
    assert not closest.certificate.feasible and not solver.out_of_reach(too_high).any()
    assert 2 * closest.certificate.rate_fraction == pytest.approx(np.log(4), rel=2e-3)
    assert solver.out_of_reach(solver.make_problem(H, [0, 1], [1, 3], 12, G)).tolist() == [
        False,
        True,
    ]


def test_mmse_receivers_certify_the_true_rates_of_exact_channels():
    problem = rough_network(radii=0, from_radar_radii=0, residual_radii=0)
    V = gaussian(np.random.default_rng(0), 3, 3, 2)
    rates = solver.certify(problem, solver.mmse_receivers(problem, V)).rates
    exact = zip(problem.channels, problem.from_radar, strict=True)
    true = [true_rate(problem, V, k, H, W, 0 * H[0]) for k, (H, W) in enumerate(exact)]
    np.testing.assert_allclose(rates, true, rtol=1e-9)


def test_a_start_is_understood_whatever_the_rotation_of_its_streams(monkeypatch):
    problem = network(node=(0,), targets=5, radii=0.05)
    best = solver.minimise_interference(problem)
    V, C, B = best.transceivers
    left, right = np.linalg.qr(gaussian(np.random.default_rng(0), 2, 2, 2)).Q
    turned = solver.Transceivers(1.2 * V @ left, C @ right / 1.2, left.conj().T @ B @ right)
    monkeypatch.setattr("coexist_solver.search.restarts.start_from", _no_starts)
    assert not solver.minimise_interference(problem).certificate.feasible
    again = solver.minimise_interference(problem, start=turned)
    assert again.certificate.interference == pytest.approx(best.certificate.interference, rel=2e-3)


def _no_starts(*arguments):
    return take(start_from(*arguments), np.arange(0))


def test_less_effort_and_a_lower_limit_on_work_each_save_work(monkeypatch):
    problem = network(node=(0, 1, 2, 3), M=2, targets=2.5, radii=0.1, power_limits=1e4)
    spent, spend = [], WorkBudget.spend
    monkeypatch.setattr(WorkBudget, "spend", lambda *a: (spent.append(a[1]), spend(*a)))

    def work_of(**options):
        spent.clear()
        solver.minimise_interference(problem, **options)
        return sum(spent)

    usual = work_of()
    assert 0 < work_of(effort=0.05) < 0.75 * usual
    assert 0 < work_of(work=1e-4) < 0.75 * usual


def test_the_guaranteed_snr_is_the_mvdr_snr_with_exact_channels_and_detection_raises_it():
    problem, a = network(targets=1), np.exp(1j * np.pi * np.arange(4) * np.array([[0.2], [0.3]]))
    radar = solver.WorstCaseSnr(a, quiet_snr=np.ones(2), noise=0.1)
    snrs = []
    for found in (
        solver.minimise_interference(problem),
        solver.maximise_worst_case_snr(problem, radar),
    ):
        assert found.certificate.feasible
        G, V = problem.to_radar, found.transceivers.V
        covariance = (G @ problem.covariances(V) @ G.conj().mT).sum(axis=0) / 0.1 + np.eye(4)
        snrs.append(np.vecdot(a, np.linalg.solve(covariance, a.T).T).real / 4)
        np.testing.assert_allclose(radar.guarantee(problem, V).snr, snrs[-1], rtol=1e-6)
    assert snrs[1].min() > 1.1 * snrs[0].min()


def test_the_mean_snr_is_the_mean_over_the_sector():
    problem, rng = network(psi=0.1), np.random.default_rng(0)
    V, F, G = gaussian(rng, 4, 3, 2), gaussian(rng, 4, 4), problem.to_radar
    Q = problem.covariances(V) * (1 + 0.1 * np.eye(3))
    inverse = np.linalg.inv((G @ Q @ G.conj().mT).sum(axis=0) / 3 + np.eye(4))
    points, weights = np.polynomial.legendre.leggauss(40)
    a = np.exp(2j * np.pi * 0.7 * np.outer(0.25 + 0.25 * points, np.arange(4)))
    snr = np.linalg.norm(a @ F, axis=1) ** 2 * np.vecdot(a, a @ inverse.T).real / 16
    assert solver.MeanSnr(problem, 3, 0.7, (0, 30)).gain(V, F).value == pytest.approx(
        snr @ weights / 2
    )


def test_a_codesign_for_two_cells_beats_both_fixed_radars():
    W = 30 * gaussian(np.random.default_rng(1), 4, 1, 6)
    problem = network(N=1, R=6, from_radar=W, radii=0.02, power_limits=1e5)
    snr, projector = solver.MeanSnr(problem, noise=1), np.eye(6) - np.linalg.pinv(W[:, 0]) @ W[:, 0]
    found = solver.maximise_mean_snr(snr, projector)
    F = found.problem.radar_precoder
    assert found.certificate.feasible and np.linalg.norm(F, 2) <= 1 + 1e-12
    for fixed in np.eye(6), projector:
        V = solver.minimise_interference(problem.with_radar_precoder(fixed)).transceivers.V
        assert snr.gain(found.transceivers.V, F).value > 1.05 * snr.gain(V, fixed).value


@pytest.mark.parametrize(
    "changes, cause",
    [
        ({"channels": np.ones((2, 2, 1))}, r"channels needs the shape .* got \(2, 2, 1\)"),
        ({"channels": np.full((2, 2, 1, 1), np.nan)}, "channels must hold finite"),
        (
            {"to_radar": np.ones((3, 1, 1))},
            r"to_radar has shape \(3, 1, 1\), but needs \(2, 1, 1\)",
        ),
        ({"node": [1, 0]}, "node must be sorted"),
        ({"node": [0, 0]}, "name each of the 2 nodes"),
        ({"node": [0, 0.5]}, "node must hold finite numbers of type int"),
        ({"targets": [1, 0]}, "targets must be above 0"),
        ({"targets": "high"}, "targets must hold"),
        ({"radii": [0.1, 0.1]}, r"radii has shape \(2,\)"),
        ({"psi": -1}, "psi must be 0 or more"),
        ({"beta": 0}, "1 for each link's own node"),
        ({"beta": 0.5}, "beta must be 0 or 1"),
        ({"residual_radii": 0.1}, "does not cancel"),
        ({"rx_antennas": 2}, "rx_antennas must be from 1 to 1"),
        ({"radar_precoder": np.eye(2)}, "radar_precoder has shape"),
    ],
)
def test_a_bad_network_is_refused_with_its_cause(changes, cause):
    good = {"channels": np.ones((2, 2, 1, 1)), "node": [0, 1], "to_radar": np.ones((2, 1, 1))}
    with pytest.raises(ValueError, match=cause):
        solver.make_problem(**good | {"targets": 1, "power_limits": 1} | changes)


def test_finite_channels_are_taken_even_if_their_sum_overflows():
    channels = np.full((1, 1, 2, 2), 3e4, np.float16)
    problem = solver.make_problem(channels, [0], 1, 1, np.ones((1, 2, 2)))
    np.testing.assert_array_equal(problem.channels, channels)
