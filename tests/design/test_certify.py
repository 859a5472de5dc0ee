"""The verdict on a reader's own precoders: fair, sound, and clear about bad input."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import coexist_nb as cx
from coexist_nb.alternating.sdp import COMPACT
from coexist_nb.alternating.steps import receiver_step
from coexist_nb.cellular import Cell, sample_channels
from coexist_nb.design.report import transceivers_of
from coexist_nb.design.scaling import scale
from coexist_solver import certify as certificate_of
from coexist_solver import mmse_receivers
from tests.random_problems import receivers_of, wild_problem

pytestmark = pytest.mark.filterwarnings("error")
CLOSE = cx.Scenario.close_radar()
ERRORS = {"radar_to_cell_error": 0.1, "cancellation_error": 1e-4}
CHANNELS = cx.draw_channels(CLOSE, 0)


@pytest.fixture(scope="module")
def own():
    return cx.design_transceivers(CHANNELS, CLOSE)


def precoders_of(design):
    return design.uplink_precoders, design.downlink_precoders


def random_precoders(rng, channels, streams, power_w):
    K, J, M0, _, M, *_ = channels.sizes.values()
    shapes = (K, M, streams[0], 2), (J, M0, streams[1], 2)
    return [rng.standard_normal(shape) @ [1, 1j] * (power_w / 2) ** 0.5 for shape in shapes]


@pytest.mark.parametrize(
    ("scenario", "F", "seeds"),
    [
        (cx.Scenario(), None, 5),
        (CLOSE, None, 6),
        (CLOSE.replace(**ERRORS), None, 3),
        (CLOSE.replace(rate_bps=1e7, **ERRORS), np.eye(8), 3),
        (CLOSE.replace(rate_bps=4e8, csi_error=0.2, self_interference_gain_db=-40), None, 3),
        (CLOSE.replace(bs_antennas=32, cancellation_error=1e-5, rate_bps=1e7), np.eye(8), 1),
    ],
)
def test_the_packages_own_precoders_keep_their_rates_and_their_verdict(scenario, F, seeds):
    for seed in range(seeds):
        channels = cx.draw_channels(scenario, seed)
        design = cx.design_transceivers(channels, scenario, radar_precoder=F)
        judged = cx.certify(channels, scenario, *precoders_of(design), F)
        assert (judged.rates_bps >= design.rates_bps * (1 - 1e-4)).all()
        assert judged.feasible >= design.feasible
        for name in "interference_w", "interference_floor_w":
            assert getattr(judged, name) == pytest.approx(getattr(design, name), rel=1e-9, abs=0)


@pytest.mark.parametrize(("errors", "F"), [({}, None), (ERRORS, 1e-3 * np.eye(8))])
def test_the_receivers_match_the_sdp_and_beat_mmse(errors, F):
    scenario, rng = CLOSE.replace(self_interference_gain_db=-40, **errors), np.random.default_rng(0)
    for seed in range(3):
        channels = cx.draw_channels(scenario, seed)
        V = np.array(precoders_of(cx.design_transceivers(channels, scenario, radar_precoder=F)))
        V += 0.2 * rng.standard_normal(V.shape) * np.abs(V).max(axis=(2, 3), keepdims=True)
        judged, cell = cx.certify(channels, scenario, *V, F), scale(channels, scenario, F)
        point = mmse = mmse_receivers(cell.problem, transceivers_of(judged, channels, cell).V)
        for _ in range(5):
            point = receiver_step(cell.problem, point, COMPACT, "CLARABEL")
        by_sdp, by_mmse = (
            cell.rates_bps(certificate_of(cell.problem, each).rates) for each in (point, mmse)
        )
        assert_allclose(judged.rates_bps, by_sdp, rtol=1e-4)
        assert (by_mmse / judged.rates_bps).min() < 0.995


def test_without_error_the_rates_are_shannons():
    scenario = CLOSE.replace(csi_error=0)
    V = random_precoders(np.random.default_rng(0), CHANNELS, (1, 3), 1e-4)
    judged = cx.certify(CHANNELS, scenario, *V, np.eye(8))
    true = Cell(CHANNELS, scenario, *V, projector=np.eye(8)).rates_bps()
    assert_allclose(judged.rates_bps, true, rtol=1e-6)


@pytest.mark.parametrize("snr_db", [-60, 0, 40])
def test_one_antenna_gets_the_closed_form(snr_db):
    """The worst MSE is (|uh - 1| + |u|ϱ)² + u²/SNR. At a high SNR it is least at its kink."""
    scenario = cx.Scenario.normalised(
        snr_db, tx_distortion_db=-np.inf, rx_distortion_db=-np.inf, csi_error=0.2, bs_antennas=1
    ).replace(uplink_users=1, downlink_users=0, user_antennas=1)
    channels, snr = cx.draw_channels(scenario, given={"uplink": [[[1]]]}), 10 ** (snr_db / 10)
    u = min(0.8 / (0.8**2 + 1 / snr), 1)
    judged = cx.certify(channels, scenario, [[[snr**0.5]]], [])
    assert judged.rates_bps[0] == pytest.approx(-np.log2((1 - 0.8 * u) ** 2 + u**2 / snr), rel=1e-4)


@pytest.mark.parametrize("seed", range(60))
def test_any_precoders_get_a_verdict_that_holds(seed):
    (channels, scenario), rng = wild_problem(seed), np.random.default_rng(seed)
    power_w = scenario.bs_power_w * 10 ** rng.uniform(-8, 1)
    V = random_precoders(rng, channels, rng.integers(1, 5, 2), power_w)
    judged = cx.certify(channels, scenario, *V)
    for given, kept in zip(V, precoders_of(judged), strict=True):
        assert not len(given) or np.array_equal(given, kept)
    true = Cell.from_design(judged, sample_channels(channels, scenario, 40), scenario)
    assert (true.rates_bps(receivers_of(judged)) >= judged.rates_bps * (1 - 1e-5) - 1e-12).all()
    assert (true.radar_interference_w() <= judged.interference_w * (1 + 1e-9)).all()
    K, J = map(len, V)
    met = (judged.rates_bps >= scenario.required_rates_bps(K, J) * (1 - 1e-4)).all()
    powers = [*(np.abs(V[0]) ** 2).sum(axis=(1, 2)), (np.abs(V[1]) ** 2).sum()]
    assert judged.feasible == (met and max(powers) <= scenario.bs_power_w)


def test_rounding_never_passes_for_rate():
    ideal = {"csi_error": 0, "tx_distortion_db": -np.inf, "rx_distortion_db": -np.inf}
    scenario = cx.Scenario.normalised(200, uplink_users=1, downlink_users=0, **ideal)
    channels = cx.draw_channels(scenario, given={"uplink": [[[1, 0.3], [0.2j, 1]]]})
    for amplitude in np.geomspace(1e3, 5e9, 8):
        V = [amplitude * np.eye(2)], np.zeros((0, 2, 1))
        [rate] = cx.certify(channels, scenario, *V).rates_bps
        [true] = Cell(channels, scenario, *V).rates_bps()
        assert min(true, 75) * 0.999 < rate < true * (1 + 1e-4)


def test_the_result_saves_sweeps_and_starts_a_search(own, tmp_path):
    uplink, downlink = precoders_of(own)
    three = [np.hstack([V, 0 * V[:, :1]]) for V in uplink]
    judged = cx.certify(CHANNELS, CLOSE, three, list(downlink))
    assert judged.feasible and judged.uplink_weights.shape == (2, 3, 3)
    for suffix in "npz", "mat":
        cx.save_design(judged, tmp_path / f"d.{suffix}", scenario=CLOSE)
        loaded = cx.load_design(tmp_path / f"d.{suffix}").design
        for name, value in vars(judged).items():
            assert_array_equal(getattr(loaded, name), value)
    assert_allclose(cx.worst_case(loaded, CHANNELS, CLOSE).rates_bps, judged.rates_bps)

    def scaled(channels, scenario, gain):
        return cx.certify(channels, scenario, gain * uplink, gain * downlink)

    options = {"channels": [CHANNELS], "measure": scaled, "workers": 1, "progress": False}
    table = cx.sweep(CLOSE, {"gain": [1, 0.9]}, **options)
    assert table.status.tolist() == ["feasible", "not certified"]
    improved = cx.design_transceivers(CHANNELS, CLOSE, start=judged, effort=0.01)
    assert improved.feasible and improved.interference_w <= judged.interference_w * (1 + 1e-9)


def test_users_may_differ_in_antennas_and_streams():
    arrays = {
        name: getattr(CHANNELS, name).copy() for name in ("uplink", "uplink_to_radar", "cross")
    }
    arrays["uplink"][0, :, 1] = arrays["uplink_to_radar"][0, :, 1] = arrays["cross"][:, 0, :, 1] = 0
    channels, scenario = CHANNELS.replace(**arrays), cx.Scenario()
    design = cx.design_transceivers(channels, scenario)
    first, second = design.uplink_precoders
    judged = cx.certify(channels, scenario, [first[:1, :1], second], design.downlink_precoders)
    assert judged.feasible and not judged.uplink_receivers[0, :, 1].any()


def test_more_streams_than_the_scenario_allows_stay_above_the_floor():
    scenario = cx.Scenario(rate_bps=8e8, csi_error=0.01, uplink_users=1, downlink_users=0)
    channels = cx.draw_channels(scenario, 0)
    two = cx.design_transceivers(channels, scenario)
    one = scenario.replace(streams=1)
    assert cx.design_transceivers(channels, one).interference_floor_w > two.interference_w
    assert cx.certify(channels, one, *precoders_of(two)).gap_db >= 0


def test_a_zero_precoder_has_no_rate(own):
    uplink, downlink = precoders_of(own)
    judged = cx.certify(CHANNELS, CLOSE, uplink * [[[0]], [[1]]], downlink)
    assert judged.rates_bps[0] == 0 and (judged.rates_bps[1:] > 0.9999e8).all()
    assert not judged.feasible and "uplink user 1 gets 0 bit/s of 100 Mbit/s" in judged.message
    silent = cx.certify(CHANNELS, CLOSE, 0 * uplink, np.zeros((2, 2, 0)))
    assert not silent.rates_bps.any() and silent.interference_w == 0 and not silent.feasible
    assert cx.certify(CHANNELS, CLOSE.replace(rate_bps=0), 0 * uplink, 0 * downlink).feasible


def test_the_message_says_which_limit_is_missed(own):
    uplink, downlink = precoders_of(own)
    half_db = 10 * np.log10(own.powers_w[2:].sum() / 2)
    over = cx.certify(CHANNELS, CLOSE.replace(bs_power_dbw=half_db), uplink, downlink)
    assert not over.feasible and (over.rates_bps > 0.9999e8).all()
    assert "The base station sends" in over.message and "3.01 dB above" in over.message
    assert "rate" not in over.message

    short = cx.certify(CHANNELS, CLOSE, uplink, downlink * [[[1]], [[0.9]]])
    assert short.status == "not certified" and "downlink user 2" in short.message
    assert "does not prove" in short.message and "√W" not in short.message
    assert "power limit" not in short.message

    hopeless = cx.certify(CHANNELS, CLOSE.replace(rate_bps=1e10), uplink, downlink)
    assert hopeless.status == "proved infeasible" and "No precoders" in hopeless.message

    at_limit = np.tile(np.eye(2) * (CLOSE.uplink_power_w / 2) ** 0.5, (2, 1, 1))
    anything = CLOSE.replace(rate_bps=0)
    assert cx.certify(CHANNELS, anything, at_limit, downlink).feasible
    assert (
        "Uplink user 2 sends" in cx.certify(CHANNELS, anything, 1.001 * at_limit, downlink).message
    )


@pytest.mark.parametrize("gain", [1e-150, 1e-30, 1e-4, 1e5, 1e12])
def test_a_slip_of_units_gets_a_verdict_that_names_the_unit(own, gain):
    judged = cx.certify(CHANNELS, CLOSE, *(gain * V for V in precoders_of(own)), np.eye(8))
    assert not judged.feasible and "in √W" in judged.message
    assert np.isfinite([*judged.rates_bps, judged.interference_w]).all()


@pytest.mark.parametrize(
    ("downlink", "message"),
    [
        (np.ones((2, 2)), r"holds vectors.*beams\.T"),
        (np.ones((3, 2, 1)), "has 3 matrices, but the channels have 2 users"),
        (np.ones((2, 1, 2)), r"\[0\] has shape \(1, 2\), but needs \(2, streams\)"),
        (np.ones((2, 2, 2, 2)), r"\[0\] has shape \(2, 2, 2\)"),
        ([np.eye(2), np.full((2, 1), np.nan)], r"\[1\] must be finite"),
        ([np.eye(2), None], r"\[1\] must hold numbers"),
        ([np.eye(2), 1e200 * np.eye(2)], r"\[1\] has an entry of size 1e\+200.*√W"),
        (None, r"must hold a matrix of shape \(2, streams\) for each user, got None"),
        (np.array(1.0), "must hold a matrix"),
    ],
)
def test_bad_precoders_are_named(own, downlink, message):
    with pytest.raises(ValueError, match=f"downlink_precoders.*{message}"):
        cx.certify(CHANNELS, CLOSE, own.uplink_precoders, downlink)


def test_other_bad_arguments_are_named(own):
    with pytest.raises(ValueError, match="channels must be a Channels"):
        cx.certify(CLOSE, CHANNELS, *precoders_of(own))
    with pytest.raises(ValueError, match=r"radar_precoder has shape \(3, 3\)"):
        cx.certify(CHANNELS, CLOSE, *precoders_of(own), np.eye(3))
    with pytest.raises(ValueError, match="Receivers for 5,000 streams would take"):
        cx.certify(CHANNELS, CLOSE, own.uplink_precoders, np.ones((2, 2, 5000)))


def test_the_radar_precoder_means_what_it_does_in_a_design(own):
    uncertain, V = CLOSE.replace(radar_to_cell_error=0.1), precoders_of(own)
    assert cx.certify(CHANNELS, CLOSE, *V).radar_precoder is None
    leaking = cx.certify(CHANNELS, uncertain, *V)
    assert_allclose(leaking.radar_precoder, cx.null_space_projector(CHANNELS.radar_to_cell))
    assert not leaking.feasible and cx.certify(CHANNELS, uncertain, *V, np.zeros((8, 8))).feasible


def test_watts_in_place_of_amplitudes_and_a_loud_radar_are_remarked_on(own):
    squared = [V * np.linalg.matrix_norm(V)[:, None, None] for V in precoders_of(own)]
    assert "in √W" in cx.certify(CHANNELS, CLOSE, *squared).message
    P = cx.null_space_projector(CHANNELS.radar_to_cell)
    equal, louder = (cx.certify(CHANNELS, CLOSE, *precoders_of(own), x * P) for x in (2, 4))
    assert "radiates" not in equal.message
    assert louder.feasible and "radiates 4 times" in louder.message
