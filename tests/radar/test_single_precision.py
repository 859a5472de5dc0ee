"""Rounding to single precision is not rank, and nothing else is taken for rounding."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import coexist_nb as cx
from coexist_nb.radar import partial_projector
from tests.random_problems import receivers_of

pytestmark = pytest.mark.filterwarnings("error")


def normal(rng, *shape):
    return rng.standard_normal((*shape, 2)) @ [1, 1j]


def single(W):
    return W.astype(np.complex64).astype(complex)


def one_ray_each(receivers, antennas, radar_antennas, spread_db=0, seed=0):
    """(receivers, antennas, R) blocks of rank 1, on bearings that the radar tells apart."""
    rng = np.random.default_rng(seed)
    sines = np.linspace(-0.8, 0.7, receivers) + 0.01 * rng.random(receivers)
    rays = np.exp(1j * np.pi * sines[:, None, None] * np.arange(radar_antennas))
    gains = np.logspace(-6, -6 - spread_db / 20, receivers)[:, None, None]
    return gains * normal(rng, receivers, antennas, 1) * rays


def stacked(blocks):
    return np.concatenate(list(blocks))


def avoided(W):
    P = cx.null_space_projector(W)
    return len(P) - round(np.trace(P).real)


def leaks(W, P):
    return np.linalg.norm(W @ P, axis=1) / np.linalg.norm(W, axis=1)


@pytest.mark.parametrize("spread_db", [0, 400])
@pytest.mark.parametrize("sizes", [(1, 2, 2), (3, 2, 8), (3, 200, 4), (40, 4, 256)], ids=str)
def test_the_projector_is_that_of_the_channels_before_rounding(sizes, spread_db):
    W = stacked(one_ray_each(*sizes, spread_db))
    for rounded in W.astype(np.complex64), single(W), single(W) * 0.37 / 11:
        P = cx.null_space_projector(rounded)
        assert_allclose(P, cx.null_space_projector(W), atol=1e-6)
        assert leaks(W, P).max() < 2e-7


@pytest.mark.parametrize("antennas", [4, 16, 64])
def test_phases_that_were_computed_in_single_precision(antennas):
    positions = np.arange(antennas, dtype=np.float32) - np.float32(antennas - 1) / 2
    sines, offsets = np.float32([[[0.93]], [[-0.41]]]), np.float32([[0.3], [-1.7], [2.2]])
    W = stacked(np.exp(1j * np.float32(np.pi) * (sines * positions + offsets)))
    assert W.dtype == np.complex64 and avoided(W) == 2


def test_blocks_in_double_precision_stay_exact_beside_rounded_ones():
    blocks = one_ray_each(3, 2, 8)
    blocks[0, 1] += 1e-16 * normal(np.random.default_rng(1), 8)
    W = stacked([blocks[0], single(blocks[0]), single(blocks[1]), 0 * blocks[1], single(blocks[2])])
    assert avoided(W) == 4
    assert leaks(blocks[0], cx.null_space_projector(W)).max() < 1e-14


def test_a_weak_second_ray_is_protected_however_many_rows_there_are():
    rng, blocks = np.random.default_rng(2), one_ray_each(2, 500, 8)
    blocks[0, 0] += 1e-5 * np.abs(blocks[0, 0]) * normal(rng, 8)
    assert avoided(single(stacked(blocks))) == 3


def test_a_partial_projector_stops_at_the_true_rank():
    W = stacked(one_ray_each(3, 2, 8, spread_db=40))
    for n in range(7):
        assert_allclose(partial_projector(single(W), n), partial_projector(W, n), atol=1e-4)


@pytest.mark.parametrize("weakest", [1e-8, 1e-9, 1e-10, 1e-11])
def test_small_singular_values_in_double_precision_are_rank(weakest):
    rng = np.random.default_rng(3)
    left, right = (np.linalg.qr(normal(rng, n, 3)).Q for n in (3, 8))
    assert avoided(left * [1, 0.5, weakest] @ right.T) == 3
    assert avoided([[1, 2, 3, 4], [1, 2, 3, 4 + 100 * weakest]]) == 2


@pytest.mark.parametrize(
    "W",
    [
        [[1, 0, 0], [1, 2**-30, 0]],
        [[1, 1, 0], [1, 1 + 2**-23, 0]],
        [[10000, 10001, 0], [10001, 10002, 0]],
        [[50001, 50003, 50005, 50007], [50003, 50005, 50007, 50009]],
    ],
)
def test_exact_numbers_are_not_taken_for_rounded_ones(W):
    assert avoided(W) == avoided(np.float32(W)) == avoided(0.3 * np.array(W)) == 2


@pytest.mark.parametrize(("gain_db", "heard"), [(-3, False), (137, True)])
def test_a_design_hears_the_radar_if_even_its_rounding_is_loud(gain_db, heard):
    scenario, blocks = cx.Scenario(), single(one_ray_each(3, 2, 8))
    channels = cx.draw_channels(scenario).replace(
        radar_to_bs=blocks[0], radar_to_downlink=blocks[1:]
    )
    channels = channels.with_gains_db(radar_to_bs=gain_db, radar_to_downlink=gain_db + 1)
    assert avoided(channels.radar_to_cell) == 3

    design = cx.design_transceivers(channels, scenario)
    P = cx.null_space_projector(channels.radar_to_cell)
    assert design.feasible and (design.radar_precoder is not None) == heard
    for user, worst in enumerate(cx.worst_case(design, channels, scenario).channels):
        cell = cx.cellular.Cell.from_design(design, worst, scenario, projector=P)
        assert cell.rates_bps(receivers_of(design))[user] >= design.rates_bps[user] * (1 - 1e-6)
