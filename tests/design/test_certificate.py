"""The certificate against sampled errors, optimised errors and the cell's own formulas."""

import numpy as np
import pytest
from scipy.optimize import minimize

import coexist_nb as cx
from coexist_nb.channels import AXES, error_radius
from tests.random_problems import cell_of, rayleigh_channels, receivers_of

SCENARIO = cx.Scenario(rate_bps=1e8, tx_distortion_db=-75)
CHANNELS = cx.draw_channels(SCENARIO, 0)
DESIGN = cx.design_transceivers(CHANNELS, SCENARIO)


def attack(loss, names):
    """The least `loss(cell)` that a general optimiser finds on the spheres of these channels."""
    estimates = [getattr(CHANNELS, name) for name in names]
    ends = np.cumsum([estimate.size for estimate in estimates])

    def at(x):
        changes = {}
        for name, H, part in zip(names, estimates, np.split(x.view(complex), ends), strict=False):
            error = part.reshape(H.shape)
            scale = error_radius(H, 0.1) / np.linalg.matrix_norm(error)
            changes[name] = H + error * scale[..., None, None]
        return loss(cell_of(DESIGN, CHANNELS.replace(**changes), SCENARIO))

    start = np.random.default_rng(0).standard_normal(2 * ends[-1])
    return minimize(at, start, method="L-BFGS-B", options={"maxiter": 25}).fun


@pytest.mark.parametrize(
    "user, names", [(0, ["uplink", "self_interference"]), (3, ["downlink", "cross"])]
)
def test_an_optimised_error_comes_close_to_the_rate_but_does_not_break_it(user, names):
    least = attack(lambda cell: cell.rates_bps(receivers_of(DESIGN))[user] / 1e8, names)
    assert 1 - 1e-4 <= least < 1.05


def test_an_optimised_error_reaches_the_interference_but_does_not_exceed_it():
    names = ["uplink_to_radar", "bs_to_radar"]
    most = -attack(lambda cell: -cell.radar_interference_w() / DESIGN.interference_w, names)
    assert 0.99 < most <= 1 + 1e-9


def test_a_design_for_perfect_csi_breaks():
    naive = cx.design_transceivers(CHANNELS, SCENARIO.replace(csi_error=0, radar_csi_error=0))
    cell = cell_of(naive, cx.cellular.sample_channels(CHANNELS, SCENARIO, 200), SCENARIO)
    assert naive.feasible
    assert (cell.rates_bps(receivers_of(naive)).min(axis=1) < 0.99e8).mean() > 0.5
    assert (cell.radar_interference_w() > naive.interference_w).any()
    assert (cx.worst_case(naive, CHANNELS, SCENARIO).rates_bps < 0.99e8).all()


@pytest.mark.parametrize("K, J", [(2, 2), (0, 1), (2, 0)])
def test_the_worst_channels_are_admissible_and_attain_the_bounds(K, J):
    channels = rayleigh_channels(np.random.default_rng(1), K=K, J=J, M0=3, N0=2, M=1, N=2, R=5)
    scenario = cx.Scenario.normalised(rate_bps=0.4, tx_distortion_db=-25, rx_distortion_db=-20)
    design = cx.design_transceivers(channels, scenario)
    worst = cx.worst_case(design, channels, scenario)
    np.testing.assert_allclose(worst.rates_bps, design.rates_bps, rtol=1e-9)
    assert len(worst.channels) == K + J
    for user, true in enumerate(worst.channels):
        for name in AXES:
            estimate = getattr(channels, name)
            moved = np.linalg.matrix_norm(getattr(true, name) - estimate)
            assert (moved <= error_radius(estimate, 0.1) * (1 + 1e-9)).all()
        cell = cell_of(design, true, scenario)
        assert cell.radar_interference_w() == pytest.approx(design.interference_w, rel=1e-9)
        up, down = cell.mse_matrices(receivers_of(design))
        E, B = [*up, *down][user], [*design.uplink_weights, *design.downlink_weights][user]
        nats = len(B) + 2 * np.linalg.slogdet(B).logabsdet - np.trace(B.conj().T @ E @ B).real
        assert nats / np.log(2) == pytest.approx(design.rates_bps[user], rel=1e-8)


def test_a_design_must_fit_the_channels():
    with pytest.raises(ValueError, match=r"uplink_precoders has shape \(2, 2, 2\)"):
        cx.worst_case(DESIGN, cx.draw_channels(cx.Scenario(uplink_users=3)), SCENARIO)
