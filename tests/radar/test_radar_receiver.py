"""The GLRT against simulation and against its textbook form in R² dimensions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import coexist_nb as cx
from coexist_nb.cellular import Cell, simulate_symbols
from coexist_nb.radar import (
    Radar,
    detection_threshold,
    orthogonal_waveforms,
    steering_matrix,
    steering_vector,
)

SCENARIO = cx.Scenario.close_radar(radar_samples=12, false_alarm=0.01)
CHANNELS = cx.draw_channels(SCENARIO, 0)
PRECODERS = 0.3 * np.tile([[1], [1j]], (2, 1, 1))
CELL = Cell(CHANNELS, SCENARIO, PRECODERS, PRECODERS)
P = cx.null_space_projector(CHANNELS.radar_to_cell)
#: A precoder of the same rank that is neither Hermitian nor a projector.
F = np.diag(np.arange(1, 9) * 1j ** np.arange(8)) @ P / 10
either_precoder = pytest.mark.parametrize("precoder", [P, F], ids=["projector", "any"])


def radar_at(snr, projector=P):
    """A radar in strong, coloured interference, whose target gives this output SNR."""
    unit = Radar(SCENARIO.replace(target_gain_db=0), projector, CELL.radar_covariance())
    assert unit.interference_w > 100 * SCENARIO.radar_noise_w
    scenario = SCENARIO.replace(target_gain_db=10 * np.log10(snr / unit.snr()))
    return Radar(scenario, projector, CELL.radar_covariance())


def assert_frequency(events, probability):
    assert stats.binomtest(int(events.sum()), events.size, float(probability)).pvalue > 1e-3


def test_steering_and_waveforms():
    assert_allclose(steering_vector(30, 4), [1, -1j, -1, 1j], atol=1e-15)
    assert_allclose(steering_matrix([90], 2, 0.25), [[[1, -1j], [-1j, -1]]], atol=1e-15)
    S = orthogonal_waveforms(5, 7)
    assert_allclose(S @ S.conj().T, 7 * np.eye(5), atol=1e-13)
    assert_allclose(np.abs(S), 1)


def test_without_sharing_the_snr_is_the_radar_equation_times_l_r_squared():
    s = cx.Scenario()
    expected = s.target_gain * s.radar_power_w * s.radar_samples * 64 / s.radar_noise_w
    radar = Radar(s, np.eye(8))
    assert_allclose(radar.snr([-70, 0, 20]), expected)
    assert radar.non_centrality() == pytest.approx(2 * expected)


def test_the_beam_pattern_is_the_radiated_power_and_is_not_rescaled():
    radar, angles = radar_at(1), np.degrees(np.arcsin(np.arange(-8, 8) / 8))
    field = steering_vector(angles, 8) @ radar.transmitted()
    assert_allclose(radar.beam_pattern(angles), np.mean(np.abs(field) ** 2, axis=1) / 8)
    assert radar.beam_pattern(angles).mean() == pytest.approx(2 / 8)


def test_snr_and_statistic_equal_their_kronecker_forms():
    radar = radar_at(5)
    inverse = np.linalg.pinv(np.kron(P.T, radar.covariance), rcond=1e-13, hermitian=True)
    Y = radar.simulate_filtered(1)[0]
    for angle in -50, 20:
        m = (steering_matrix(angle, 8) @ P).ravel(order="F")
        gain = (m.conj() @ inverse @ m).real
        assert radar.detection_gain(angle) == pytest.approx(gain)
        T = abs(m.conj() @ inverse @ Y.ravel(order="F")) ** 2 / gain
        assert radar.spectrum(Y, angle) == pytest.approx(T)


@pytest.mark.parametrize("scale", [1, 1e-7, 0])
def test_any_precoder_gives_the_statistic_of_the_raw_samples(scale):
    radar = Radar(SCENARIO, scale * F, CELL.radar_covariance())
    Y, X = radar.simulate_received(1)[0], scale * F @ orthogonal_waveforms(8, 12)
    for angle in -50, 20:
        a = steering_vector(angle, 8)
        assert_allclose(radar.beam_pattern(angle), np.mean(np.abs(a @ X) ** 2) / 8)
        echo = np.outer(a, a @ X)
        weights = np.linalg.solve(radar.covariance, echo)
        energy = np.vdot(weights, echo).real
        assert_allclose(radar.snr(angle), SCENARIO.target_gain * SCENARIO.radar_power_w * energy)
        T = abs(np.vdot(weights, Y)) ** 2 / (energy or 1)
        assert_allclose(radar.spectrum(radar.matched_filter(Y), angle), T)


@either_precoder
def test_detection_in_the_symbols_of_a_simulated_cell(precoder):
    radar, trials = radar_at(5, precoder), 6000
    at_radar = simulate_symbols(CELL, trials * 12).at_radar
    quiet = at_radar.reshape(8, trials, 12).transpose(1, 0, 2)
    threshold = detection_threshold(0.01)
    for received, expected in (quiet, 0.01), (quiet + radar.echo(), radar.detection_probability()):
        T = radar.glrt(radar.matched_filter(received), 20).statistic
        assert_frequency(T > threshold, expected)


@pytest.mark.parametrize("direct", [False, True])
@either_precoder
def test_both_simulators_give_white_noise_and_the_chi_squared_laws(direct, precoder):
    radar = radar_at(5, precoder)

    def simulate(**options):
        if direct:
            return radar.simulate_filtered(5000, **options)
        return radar.matched_filter(radar.simulate_received(5000, **options))

    quiet = simulate(target=False)
    z = radar.whiten(quiet).reshape(5000, 16)
    assert_allclose(z.conj().T @ z / 5000, np.eye(16), atol=0.06)
    assert stats.kstest(radar.spectrum(quiet, 20), "expon").pvalue > 1e-3
    law = stats.ncx2(2, radar.non_centrality())
    assert stats.kstest(2 * radar.spectrum(simulate(seed=1), 20), law.cdf).pvalue > 1e-3


@either_precoder
def test_the_glrt_recovers_angle_and_amplitude(precoder):
    radar = radar_at(1e4, precoder)
    alpha = np.sqrt(radar.scenario.target_gain)
    clean = radar.glrt(radar.matched_filter(1j * radar.echo()))
    assert_allclose(clean, [1e4, 20, 1j * alpha])
    filtered = radar.simulate_filtered(600).reshape(2, 300, 8, 8)
    noisy = radar.glrt(filtered)
    assert_allclose(noisy.statistic, radar.spectrum(filtered).max(axis=-1))
    assert_allclose(noisy.angle_deg, 20, atol=0.5)
    assert_allclose(np.abs(noisy.amplitude), alpha, rtol=0.1)


@pytest.mark.parametrize("projector", [P, np.eye(8)], ids=["projected", "unprojected"])
@pytest.mark.parametrize(
    "angles", [np.linspace(-90, 90, 181), np.linspace(10, 30, 21), [40, -40, 0, 0, 20]], ids=len
)
def test_the_search_threshold_holds_its_false_alarm_rate(projector, angles):
    radar = radar_at(1, projector)
    T = radar.glrt(radar.simulate_filtered(20_000, target=False), angles).statistic
    for false_alarm in 0.1, 0.01:
        threshold = radar.search_threshold(false_alarm, angles)
        # The formula may be up to 15% cautious. Beyond that, allow only sampling error.
        spread = 3 / np.sqrt(false_alarm * T.size)
        assert 0.85 - spread < np.mean(T > threshold) / false_alarm < 1 + spread
        assert radar.search_false_alarm(threshold, angles) == pytest.approx(false_alarm)
    assert np.mean(T > detection_threshold(0.01)) > 0.02


def test_a_fine_search_gives_rice_s_formula():
    # Both ends of the array contribute a variance π²(R² - 1)/12, over a span of 2 in sin φ.
    length = 2 * np.pi * np.sqrt(2 * 63 / 12)
    rice = np.exp(-20) * (1 + length * np.sqrt(20 / np.pi))
    found = Radar(SCENARIO, np.eye(8)).search_false_alarm(20, np.linspace(-90, 90, 5001))
    assert_allclose(found, rice, rtol=1e-3)


def test_search_thresholds_at_the_limits():
    radar, rates = radar_at(1), np.array([1e-300, 1e-12, 0.9, 1])
    assert_allclose(radar.search_threshold(rates, 20), -np.log(rates))
    assert_allclose(radar.search_false_alarm(radar.search_threshold(rates)), rates)
    assert Radar(SCENARIO, [[1]]).search_threshold() == pytest.approx(-np.log(0.01), rel=1e-5)


def test_a_blind_angle_is_left_out():
    radar = Radar(SCENARIO, cx.null_space_projector([steering_vector(20, 8)]))
    filtered = radar.simulate_filtered(10)
    assert radar.beam_pattern() < 1e-25
    assert radar.detection_probability() == pytest.approx(0.01)
    assert not radar.spectrum(filtered, 20).any()
    assert (radar.glrt(filtered, [20, 30]).angle_deg == 30).all()
    assert radar.search_threshold(angles_deg=[20, 30]) == pytest.approx(-np.log(0.01))
    with pytest.raises(ValueError, match="no power towards"):
        radar.glrt(filtered, 20)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: Radar(SCENARIO, 1e200 * P), "projector has an entry of size"),
        (lambda r: Radar(SCENARIO, 0 * P).glrt(P), "projector sends no power"),
        (lambda r: Radar(SCENARIO, P[:6]), r"projector has shape \(6, 8\)"),
        (lambda r: Radar(SCENARIO, P, np.eye(3)), r"interference has shape \(3, 3\)"),
        (lambda r: Radar(SCENARIO, P, -1e-15 * P), "interference must be a covariance"),
        (lambda r: Radar(SCENARIO, np.eye(13)).echo(), "Raise radar_samples"),
        (lambda r: r.snr(120), "angle_deg must be from -90 to 90, got 120"),
        (lambda r: r.simulate_received(10**9), "trials must be a whole number"),
        (lambda r: r.simulate_filtered(1, seed=0.5), "seed must be a whole number"),
        (lambda r: r.matched_filter(P), r"received has shape \(8, 8\).*8, 12\)"),
        (lambda r: r.glrt(P * np.nan), "filtered must be finite"),
        (lambda r: r.glrt(P, []), "angles_deg must be one angle or a list"),
        (lambda r: r.search_threshold(0), "false_alarm must be"),
    ],
)
def test_bad_input_names_the_argument(call, message):
    with pytest.raises(ValueError, match=message):
        call(Radar(SCENARIO, P))
