"""The certificate with no exact channel in it, against a search that knows only the model."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose

import coexist_nb as cx
from coexist_nb.cellular import Cell
from coexist_solver.bounds import certificate
from tests.random_problems import radar_precoder, rayleigh_channels, receivers_of

UNEVEN = {"K": 2, "J": 2, "M0": 3, "N0": 2, "M": 1, "N": 3, "R": 4}
MIRRORED = {"K": 1, "J": 1, "M0": 2, "N0": 4, "M": 3, "N": 2, "R": 7}
SCENARIO = cx.Scenario.normalised(
    csi_error=0.05,
    radar_to_cell_error=0.3,
    cancellation_error=0.1,
    tx_distortion_db=-25,
    rx_distortion_db=-15,
    bs_noise_figure_db=2,
    user_noise_figure_db=4,
    radar_power_dbw=3,
)


def example(sizes, scenario=SCENARIO, projects=False):
    """Random precoders, with the receivers and weights that are best on the estimates."""
    rng = np.random.default_rng(0)
    channels = rayleigh_channels(rng, 6, **sizes)
    silent = cx.design_transceivers(channels, cx.Scenario(rate_bps=0))
    shapes = silent.uplink_precoders.shape, silent.downlink_precoders.shape
    V = [rng.standard_normal((*shape, 2)) @ [1, 1j] * 1.5 / shape[1] ** 0.5 for shape in shapes]
    F = None if projects else radar_precoder(rng, sizes["R"])
    cell = Cell(channels, scenario, *V, projector=F)
    B = [np.linalg.cholesky(np.linalg.inv(E)) for E in cell.mse_matrices()]
    fields = {
        f"{side}_{name}": value
        for name, pair in (("precoders", V), ("receivers", cell.mmse_receivers()), ("weights", B))
        for side, value in zip(("uplink", "downlink"), pair, strict=True)
    }
    return dataclasses.replace(silent, radar_precoder=F, **fields), channels


def gram(X):
    return X @ X.conj().mT


def diagonal(X):
    return X * np.eye(X.shape[-1])


class Link:
    """One user's receiver, as a function of the errors in all the channels that reach it."""

    def __init__(self, design, channels, scenario, user):
        self.scenario, K = scenario, len(channels.uplink)
        self.uplink, self.node = user < K, min(user, K)
        self.V = [*design.uplink_precoders, *design.downlink_precoders][user]
        self.U = [*design.uplink_receivers, *design.downlink_receivers][user]
        self.B = [*design.uplink_weights, *design.downlink_weights][user]
        F = design.radar_precoder
        if F is None:
            F = np.eye(channels.sizes["R"])
            F = F - np.linalg.pinv(channels.radar_to_cell) @ channels.radar_to_cell
        self.radar = scenario.radar_power_w * gram(F)
        self.sent = [*gram(design.uplink_precoders), gram(design.downlink_precoders).sum(axis=0)]
        if self.uplink:
            H = [*channels.uplink, channels.self_interference, channels.radar_to_bs]
        else:
            cross = channels.cross[user - K] * scenario.cci_factor**0.5
            H = [*cross, channels.downlink[user - K], channels.radar_to_downlink[user - K]]
        shares = [scenario.csi_error] * (K + 1) + [scenario.radar_to_cell_error]
        self.estimates = [*H, H[K]]  # The last is the channel that cancels, as an offset from H0.
        shares.append(scenario.cancellation_error * self.uplink)
        self.radii = [
            share * np.linalg.norm(H) / H.size**0.5
            for share, H in zip(shares, self.estimates, strict=True)
        ]

    def filtered(self, errors):
        """The gain UᴴHV of the user's symbols, and the covariance of all else in Uᴴy."""
        s = self.scenario
        *cell, W, _ = (H + error for H, error in zip(self.estimates, errors, strict=True))
        heard = [H @ Q @ H.conj().mT for H, Q in zip(cell, self.sent, strict=True)]
        total = sum(heard) + W @ self.radar @ W.conj().mT
        total = total + s.rx_distortion * diagonal(total)
        for H, Q in zip(cell, self.sent, strict=True):
            total = total + s.tx_distortion * H @ diagonal(Q) @ H.conj().mT
        if self.uplink:
            total = total - heard[-1] + errors[-1] @ self.sent[-1] @ errors[-1].conj().mT
        total = total + np.eye(len(self.U)) * (s.bs_noise_w if self.uplink else s.user_noise_w)
        gain = self.U.conj().T @ cell[self.node] @ self.V
        return gain, self.U.conj().T @ total @ self.U - gram(gain)

    def true_rate(self, errors):
        gain, rest = self.filtered(errors)
        return np.log2((np.linalg.det(rest + gram(gain)) / np.linalg.det(rest)).real)

    def lemma_3(self, errors):
        gain, rest = self.filtered(errors)
        E, B = gram(gain - np.eye(len(self.B))) + rest, self.B
        trace = np.linalg.trace(B.conj().T @ E @ B).real
        return (len(B) + 2 * np.linalg.slogdet(B).logabsdet - trace) / np.log(2)

    def least(self, rate):
        """The lowest `rate` that projected descent meets, with gradients by central differences."""
        ends = np.cumsum([H.size for H in self.estimates])[:-1]

        def errors(x):
            parts = zip(np.split(x.view(complex), ends, axis=-1), self.estimates, strict=True)
            return [part.reshape(*x.shape[:-1], *H.shape) for part, H in parts]

        def on_spheres(x):
            parts = zip(np.split(x, 2 * ends), self.radii, strict=True)
            return np.concatenate([r * part / (np.linalg.norm(part) or 1) for part, r in parts])

        size = 2 * sum(H.size for H in self.estimates)
        x, nudges = on_spheres(np.random.default_rng(0).standard_normal(size)), 1e-5 * np.eye(size)
        for _ in range(40):
            slope = rate(errors(x - nudges)) - rate(errors(x + nudges))
            x = on_spheres(x + 4 * on_spheres(slope))
        return rate(errors(x))


def searched(design, channels, scenario, rate):
    users = range(len(channels.uplink) + len(channels.downlink))
    links = [Link(design, channels, scenario, user) for user in users]
    return np.array([link.least(getattr(link, rate)) for link in links])


@pytest.mark.parametrize(
    ("sizes", "projects"),
    [(UNEVEN, False), (MIRRORED, False), (MIRRORED, True), (UNEVEN | {"J": 0}, False)],
)
def test_the_search_reaches_the_guarantee_and_never_gets_below_it(sizes, projects, monkeypatch):
    design, channels = example(sizes, projects=projects)
    promised = cx.worst_case(design, channels, SCENARIO).rates_bps
    assert promised.min() > 0
    found = searched(design, channels, SCENARIO, "lemma_3")
    assert (found >= promised - 1e-9).all()
    assert_allclose(found, promised, atol=1e-4)
    assert (searched(design, channels, SCENARIO, "true_rate") >= promised).all()

    monkeypatch.setattr(certificate, "_MOST_ENTRIES", 0)
    term_by_term = cx.worst_case(design, channels, SCENARIO).rates_bps
    assert (term_by_term <= found).all()
    assert_allclose(term_by_term, found, rtol=0.01)


@pytest.mark.parametrize("error", ["radar_to_cell_error", "cancellation_error"])
def test_the_search_breaks_a_guarantee_that_leaves_an_error_out(error):
    design, channels = example(MIRRORED)
    promised = cx.worst_case(design, channels, SCENARIO.replace(**{error: 0})).rates_bps
    link = Link(design, channels, SCENARIO.replace(**{error: 0.5}), 0)
    assert link.least(link.true_rate) < promised[0] - 0.05


@pytest.mark.parametrize(("distortion_db", "tolerance"), [(-70, 1e-6), (-25, 1e-2)])
def test_a_large_array_loses_little_to_separate_terms(distortion_db, tolerance, monkeypatch):
    scenario = SCENARIO.replace(tx_distortion_db=distortion_db, rx_distortion_db=distortion_db)
    design, channels = example(MIRRORED | {"M0": 18, "N0": 15, "R": 16}, scenario)
    separate = cx.worst_case(design, channels, scenario)
    monkeypatch.setattr(certificate, "_MOST_ENTRIES", 10**6)
    whole = cx.worst_case(design, channels, scenario)
    assert (0 < separate.rates_bps).all() and (separate.rates_bps < whole.rates_bps).all()
    assert_allclose(separate.rates_bps, whole.rates_bps, rtol=tolerance)
    assert separate.interference_w == pytest.approx(whole.interference_w, rel=1e-9)


@pytest.mark.parametrize(("sizes", "projects"), [(UNEVEN, False), (MIRRORED, True)])
def test_the_worst_channels_and_residuals_are_admissible_and_attain_the_guarantee(sizes, projects):
    design, channels = example(sizes, projects=projects)
    worst = cx.worst_case(design, channels, SCENARIO)
    for user, (true, residual) in enumerate(zip(worst.channels, worst.residuals, strict=True)):
        link = Link(design, channels, SCENARIO, user)
        moved = Link(design, true, SCENARIO, user).estimates
        errors = [H - estimate for H, estimate in zip(moved, link.estimates, strict=True)]
        errors[-1] = residual if link.uplink else 0 * errors[-1]
        assert_allclose([np.linalg.norm(error) for error in errors], link.radii, atol=1e-12)
        assert link.lemma_3(errors) == pytest.approx(worst.rates_bps[user])
        options = {"projector": worst.radar_precoder, "residual": residual}
        cell = Cell.from_design(design, true, SCENARIO, **options)
        assert cell.rates_bps(receivers_of(design))[user] == pytest.approx(link.true_rate(errors))


@pytest.mark.parametrize("antennas", [3, 64])
def test_the_radar_is_judged_with_its_own_precoder_and_needs_no_null_space(antennas):
    scenario = SCENARIO.replace(radar_csi_error=0, target_angle_deg=30)
    design, channels = example(UNEVEN | {"M0": antennas, "N0": antennas}, scenario)
    a = np.array([1, -1j, -1, 1j])
    covariance = Cell.from_design(design, channels, scenario).radar_covariance() + np.eye(4)
    gain = np.linalg.norm(a @ design.radar_precoder) ** 2 * np.vdot(
        a, np.linalg.solve(covariance, a)
    )
    snr = scenario.target_gain * scenario.radar_samples * scenario.radar_power_w * gain.real
    assert cx.worst_case_snr(design, channels, scenario) == pytest.approx(snr)
    assert cx.summarise(design, channels, scenario)["radar_snr"] == pytest.approx(snr)
    assert cx.worst_case_snr(design, channels, scenario.replace(radar_csi_error=0.1)) < 0.999 * snr

    projecting = dataclasses.replace(design, radar_precoder=None)
    for call in (cx.worst_case, cx.worst_case_snr):
        with pytest.raises(ValueError, match="no null space.*codesign.*radar_precoder"):
            call(projecting, channels, scenario)


@pytest.mark.parametrize(
    ("F", "message"),
    [
        (np.eye(3), r"has shape \(3, 3\), but needs \(8, 8\)"),
        (np.full((8, 8), np.nan), "must be finite"),
        (1e200 * np.eye(8), r"has an entry of size 1e\+200"),
        ("identity", "must hold numbers"),
    ],
)
def test_a_bad_radar_precoder_is_named(F, message):
    with pytest.raises(ValueError, match=f"radar_precoder {message}"):
        cx.design_transceivers(cx.draw_channels(cx.Scenario()), cx.Scenario(), radar_precoder=F)


@pytest.mark.parametrize(("sizes", "projects"), [(UNEVEN, False), (MIRRORED, True)])
def test_the_search_never_gets_below_the_rates_that_certify_gives(sizes, projects):
    with_mmse, channels = example(sizes, projects=projects)
    V = with_mmse.uplink_precoders, with_mmse.downlink_precoders
    design = cx.certify(channels, SCENARIO, *V, with_mmse.radar_precoder)
    assert (design.rates_bps > cx.worst_case(with_mmse, channels, SCENARIO).rates_bps).all()
    assert (searched(design, channels, SCENARIO, "true_rate") >= design.rates_bps).all()
    found = searched(design, channels, SCENARIO, "lemma_3")
    assert (found >= design.rates_bps - 1e-9).all()
    assert_allclose(found, design.rates_bps, rtol=0.01)
