"""Algorithm 2 with a radar that is heard and an imperfect cancellation."""

import numpy as np
import pytest

import coexist_nb as cx
from coexist_nb.alternating import steps
from coexist_nb.alternating.algorithm import right_singular_start
from coexist_nb.alternating.conic import Programme, fixed
from coexist_nb.alternating.sdp import COMPACT
from coexist_nb.cellular import Cell, sample_channels
from coexist_nb.design.scaling import scale
from coexist_solver import certify, mmse_receivers
from tests.random_problems import radar_precoder, rayleigh_channels, receivers_of

pytestmark = pytest.mark.filterwarnings("error")

SCENARIO = cx.Scenario(uplink_users=1, downlink_users=1)
CHANNELS = cx.draw_channels(SCENARIO, 1)
F = radar_precoder(np.random.default_rng(0), 8)
EXACT = {"csi_error": 0, "radar_csi_error": 0}


@pytest.mark.parametrize(
    ("changes", "precoder"),
    [
        ({"radar_to_cell_error": 0.1} | EXACT, None),
        ({"radar_to_cell_error": 0.1, "cancellation_error": 1e-4}, F),
        ({"cancellation_error": 2e-3} | EXACT, None),
        (EXACT, F),
    ],
)
def test_designs_keep_their_rates_and_end_just_above_the_floor(changes, precoder):
    scenario = SCENARIO.replace(**changes)
    design = cx.design_transceivers(CHANNELS, scenario, "sdp", radar_precoder=precoder)
    assert design.feasible
    assert 0 <= design.gap_db < 0.1
    cell = Cell.from_design(design, sample_channels(CHANNELS, scenario, 200), scenario)
    assert cell.rates_bps(receivers_of(design)).min() >= scenario.rate_bps * (1 - 1e-4)


@pytest.mark.parametrize("kind", ["any", "two levels"])
def test_the_lmis_of_both_steps_give_the_certificates_value(kind):
    rng = np.random.default_rng(0)
    channels = rayleigh_channels(rng, K=1, J=1, M0=2, N0=3, M=1, N=2, R=6)
    scenario = cx.Scenario.normalised(
        radar_to_cell_error=0.4, cancellation_error=0.5, rx_distortion_db=-10
    )
    precoder = radar_precoder(rng, 6) if kind == "any" else np.diag([1, 1, 1, 1j, 0.5, 0])
    problem = scale(channels, scenario, precoder).problem
    point = mmse_receivers(problem, right_singular_start(problem))
    rates, radar = (proved := certify(problem, point)).rates, proved.radar_terms

    def held(programme, matrix):
        change = programme.variable(np.zeros((1, *matrix.shape), complex))
        return steps.Factor(matrix, np.eye(len(matrix)), change)

    def least(programme, error):
        return error.at(programme.minimise(error, "CLARABEL"))

    parts = [steps.unpadded(problem, point, link) for link in range(2)]
    for link, (_, C, B) in enumerate(parts):
        expected = len(B) + 2 * np.linalg.slogdet(B).logabsdet - rates[link]
        programme = Programme()
        factor = held(programme, np.vstack([C, B]))
        error = COMPACT.for_receiver(programme, problem, point, link, factor)
        assert least(programme, error) == pytest.approx(expected, rel=1e-5)
        programme = Programme()
        factors = [held(programme, V) for V, _, _ in parts]
        error = COMPACT.for_precoders(programme, problem, point, factors)[0][link]
        assert least(programme, error + fixed(radar[link])) == pytest.approx(expected, rel=1e-5)


def test_the_other_links_are_served_when_one_is_dead():
    scenario = SCENARIO.replace(radar_to_cell_error=0.1, cancellation_error=1e-3)
    channels = CHANNELS.replace(downlink=0 * CHANNELS.downlink)
    design = cx.design_transceivers(channels, scenario, "sdp")
    assert design.status == "proved infeasible"
    assert design.rates_bps == pytest.approx([scenario.rate_bps, 0], rel=1e-2)


@pytest.mark.parametrize("name", ["radar_to_cell_error", "cancellation_error", "radar_precoder"])
def test_printed_refuses_by_name(name):
    scenario, precoder = (
        (SCENARIO, F) if name == "radar_precoder" else (SCENARIO.replace(**{name: 0.1}), None)
    )
    with pytest.raises(ValueError, match=f"leave out {name}. Use method='sdp'"):
        cx.design_transceivers(CHANNELS, scenario, "printed", radar_precoder=precoder)


@pytest.mark.parametrize(
    ("method", "changes", "message"),
    [
        ("printed", {"bs_antennas": 4}, "or method='sdp'"),
        ("printed", {"bs_antennas": 5}, "or method='joint'"),
        ("sdp", {"uplink_users": 19, "radar_antennas": 64}, "has 1,280.*method='joint'"),
    ],
)
def test_a_refusal_names_a_method_that_takes_the_problem(method, changes, message):
    scenario = SCENARIO.replace(**changes)
    precoder = np.diag(np.linspace(0.1, 1, 64)) if method == "sdp" else None
    with pytest.raises(ValueError, match=message):
        cx.design_transceivers(
            cx.draw_channels(scenario), scenario, method, radar_precoder=precoder
        )
