"""Lemma 1, receivers and rates, against a symbol-level simulation and closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import coexist_nb as cx
from coexist_nb.cellular import Cell, sample_channels, simulate_symbols
from coexist_nb.channels import AXES

UNEQUAL = {"K": 2, "J": 3, "M0": 4, "N0": 3, "M": 1, "N": 2, "R": 11}
SIZES = [UNEQUAL, UNEQUAL | {"M": 3}, UNEQUAL | {"K": 0}, UNEQUAL | {"J": 0}]
SIZES.append(dict.fromkeys(UNEQUAL, 1))
SCENARIO = cx.Scenario.normalised(
    tx_distortion_db=-23, rx_distortion_db=-20, user_noise_figure_db=3, radar_power_dbw=-8
)


def normal(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def example(sizes=UNEQUAL, **gains_db):
    """Unit-variance channels, and precoders with as many streams as each link allows."""
    rng = np.random.default_rng(0)
    channels = cx.Channels(**{n: normal(rng, *(sizes[a] for a in AXES[n])) for n in AXES})
    K, J, M0, N0, M, N, _ = channels.sizes.values()
    precoders = normal(rng, K, M, min(M, N0)), normal(rng, J, M0, min(M0, N)) / 2
    return channels.with_gains_db(**gains_db), precoders


def covariance(x):
    return x @ x.conj().mT / x.shape[-1]


def assert_same_covariance(measured, predicted, tolerance=0.03):
    """Compare after whitening, so that weak directions count as much as strong ones."""
    whitener = np.linalg.inv(np.linalg.cholesky(predicted))
    error = whitener @ measured @ whitener.conj().mT - np.eye(predicted.shape[-1])
    assert np.abs(error).max(initial=0) < tolerance


def disturbances(cell, run):
    own = cell.channels.uplink, cell.channels.downlink
    parts = zip(run.received, own, cell.precoders, run.symbols, strict=True)
    return [y - H @ V @ s for y, H, V, s in parts]


@pytest.mark.parametrize("sizes", SIZES)
@pytest.mark.parametrize("ideal", [True, False])
def test_covariances_and_mse_match_simulated_symbols(sizes, ideal):
    channels, precoders = example(sizes, self_interference=15)
    rng, (N0, M0), R = np.random.default_rng(2), channels.self_interference.shape, sizes["R"]
    imperfect = {"projector": normal(rng, R, R) / R**0.5, "residual": normal(rng, N0, M0)}
    cell = Cell(channels, SCENARIO, *precoders, **({} if ideal else imperfect))
    run = simulate_symbols(cell, 40_000)
    for z, predicted in zip(disturbances(cell, run), cell.covariances(), strict=True):
        assert_same_covariance(covariance(z), predicted)
    noise = SCENARIO.radar_noise_w * np.eye(sizes["R"])
    assert_same_covariance(covariance(run.at_radar), cell.radar_covariance() + noise)

    best = cell.mmse_receivers()
    for receivers in best, [normal(np.random.default_rng(1), *U.shape) for U in best]:
        parts = zip(receivers, run.received, run.symbols, cell.mse_matrices(receivers), strict=True)
        for U, y, s, E in parts:
            assert_same_covariance(covariance(U.conj().mT @ y - s), E)


@pytest.mark.parametrize("kind", ["tx_distortion", "rx_distortion"])
def test_distortion_matches_the_simulation_when_nothing_else_hides_it(kind):
    channels, precoders = example(UNEQUAL | {"K": 1, "J": 1, "M": 2}, cross=-400)
    levels = {"tx_distortion_db": -np.inf, "rx_distortion_db": -np.inf, f"{kind}_db": -20}
    cell = Cell(channels, SCENARIO.replace(noise_density_dbm_hz=-20, **levels), *precoders)
    run = simulate_symbols(cell, 40_000)
    for z, predicted in zip(disturbances(cell, run), cell.covariances(), strict=True):
        assert_same_covariance(covariance(z), predicted)
    powers = cell.received_powers_w()
    assert (powers[kind] > 100 * powers["noise"]).all()


def test_each_cause_by_hand_with_single_antennas():
    def gains(*powers, shape):
        return np.sqrt(powers).reshape(shape)

    channels = cx.Channels(
        uplink=gains(2, 3, shape=(2, 1, 1)),
        downlink=gains(5, 7, shape=(2, 1, 1)),
        self_interference=gains(100, shape=(1, 1)),
        cross=gains(1, 2, 3, 4, shape=(2, 2, 1, 1)),
        uplink_to_radar=gains(6, 8, shape=(2, 1, 1)),
        bs_to_radar=gains(9, shape=(1, 1)),
        radar_to_bs=gains(4, shape=(1, 1)),
        radar_to_downlink=gains(1, 2, shape=(2, 1, 1)),
    )
    scenario = cx.Scenario.normalised(
        tx_distortion_db=-10, rx_distortion_db=-20, user_noise_figure_db=10, radar_power_dbw=10
    )
    up, down = gains(1, 2, shape=(2, 1, 1)), gains(3, 4, shape=(2, 1, 1))
    cell = Cell(channels, scenario, up, down, projector=[[1]])
    expected = {
        "signal": [2, 6, 15, 28],
        "noise": [1, 1, 10, 10],
        "other_users": [6, 2, 20, 21],
        "cci": [0, 0, 2.5, 5.5],
        "self_interference": [77, 77, 0, 0],
        "tx_distortion": [0.8, 0.8, 3.75, 5.45],
        "rx_distortion": [0.48, 0.48, 0.475, 0.745],
        "radar": [40, 40, 10, 20],
    }
    powers = cell.received_powers_w()
    assert list(powers) == list(expected)
    for cause, values in expected.items():
        assert_allclose(powers[cause], values, err_msg=cause)
    signal, *rest = expected.values()
    assert_allclose(cell.rates_bps(), np.log2(1 + signal / np.sum(rest, axis=0)))
    assert_allclose(cell.radar_interference_w(), 1.1 * (6 + 16 + 63))


@pytest.mark.parametrize("sizes", SIZES)
def test_mmse_receivers_solve_the_normal_equations_and_lose_no_rate(sizes):
    channels, precoders = example(sizes)
    cell = Cell(channels, SCENARIO.replace(bandwidth_hz=3), *precoders)
    own = channels.uplink, channels.downlink
    for H, V, S, U in zip(own, precoders, cell.covariances(), cell.mmse_receivers(), strict=True):
        assert_allclose((H @ V @ (H @ V).conj().mT + S) @ U, H @ V, atol=1e-10)
    from_mse = np.concatenate([-3 * np.log2(np.linalg.det(E).real) for E in cell.mse_matrices()])
    assert_allclose(cell.rates_bps(), from_mse)
    assert_allclose(cell.rates_bps(cell.mmse_receivers()), from_mse)


def test_a_receiver_with_one_useful_column_gives_that_column_s_sinr():
    channels, precoders = example(UNEQUAL | {"M": 2})
    cell = Cell(channels, SCENARIO, *precoders)
    rng = np.random.default_rng(2)
    columns = normal(rng, 2, 3, 1), normal(rng, 3, 2, 1)
    own, expected = (channels.uplink, channels.downlink), []
    for u, H, V, S in zip(columns, own, precoders, cell.covariances(), strict=True):
        sinr = covariance(u.conj().mT @ H @ V) * 2 / (u.conj().mT @ S @ u)
        expected.extend(np.log2(1 + sinr.real.ravel()))
    for second in 0, 3j:
        assert_allclose(cell.rates_bps([u * [1, second] for u in columns]), expected)
    assert (expected < cell.rates_bps()).all()


def test_projection_restores_the_rates_that_the_radar_would_take():
    scenario = cx.Scenario.close_radar()
    channels = cx.draw_channels(scenario, 0)
    V, W = 0.01 * np.tile(np.eye(2), (2, 1, 1)), channels.radar_to_cell

    def rates(projector):
        return Cell(channels, scenario, V, V, projector=projector).rates_bps()

    assert_allclose(rates(cx.null_space_projector(W)), rates(None))
    assert (rates(np.eye(8)) < 0.5 * rates(None)).all()
    partial = rates(cx.radar.partial_projector(W, 3))
    assert (rates(np.eye(8)) < partial).all() and (partial < rates(None)).all()


def test_silence_and_overwhelming_interference_give_finite_rates():
    channels, precoders = example(UNEQUAL | {"R": 1})
    silent = Cell(channels, SCENARIO, *(0 * V for V in precoders))
    assert not silent.rates_bps(silent.mmse_receivers()).any()
    assert silent.radar_interference_w() == 0
    scenario = SCENARIO.replace(radar_power_dbw=200, rx_distortion_db=-np.inf)
    jammed = Cell(channels, scenario, *precoders, projector=[[1]]).rates_bps()
    assert (jammed >= 0).all() and np.isfinite(jammed).all()


def test_tiny_rates_keep_their_digits():
    channels, precoders = example()
    cell = Cell(channels, SCENARIO, *(1e-10 * V for V in precoders))
    powers = cell.received_powers_w()
    snr = powers["signal"] / powers["noise"] * [3, 3, 2, 2, 2]
    assert_allclose(cell.rates_bps(), snr / np.log(2))


@pytest.mark.parametrize("sizes", SIZES)
def test_samples_at_once_equal_samples_one_by_one(sizes):
    channels, precoders = example(sizes)
    samples = sample_channels(channels, SCENARIO, 3, projection_error=0.1)
    receivers = Cell(channels, SCENARIO, *precoders).mmse_receivers()

    def results(truth):
        cell = Cell(truth, SCENARIO, *precoders, projector=np.eye(sizes["R"]))
        return [
            cell.rates_bps(),
            cell.rates_bps(receivers),
            cell.rates_bps(cell.mmse_receivers()),
            cell.radar_interference_w(),
            *cell.mse_matrices(receivers),
            *cell.received_powers_w().values(),
        ]

    together = results(samples)
    for i, one in enumerate(samples):
        for batch, single in zip(together, results(one), strict=True):
            assert_allclose(batch[i], single, atol=1e-12)
    assert i == 2


def test_bad_input_names_the_argument():
    channels, (up, down) = example()
    with pytest.raises(ValueError, match=r"uplink_precoders has shape \(3, 4, 2\).*\(2, 1, d\)"):
        Cell(channels, SCENARIO, down, up)
    with pytest.raises(ValueError, match="downlink_precoders must be finite.*nan"):
        Cell(channels, SCENARIO, up, down * np.nan)
    with pytest.raises(ValueError, match=r"projector has shape \(2, 2\).*\(11, 11\)"):
        Cell(channels, SCENARIO, up, down, projector=np.eye(2))
    cell = Cell(channels, SCENARIO, up, down)
    with pytest.raises(ValueError, match="receivers must be the pair"):
        cell.rates_bps(up)
    with pytest.raises(ValueError, match=r"uplink_receivers has shape.*\(2, 3, 1\)"):
        cell.mse_matrices((up, down))
    for samples in 0, 2.5, 10**12:
        with pytest.raises(ValueError, match="samples must be a whole number"):
            simulate_symbols(cell, samples)
    with pytest.raises(ValueError, match="one set of channels"):
        simulate_symbols(Cell(sample_channels(channels, SCENARIO, 2), SCENARIO, up, down), 10)
