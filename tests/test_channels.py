"""The channel record checks, copies and stacks its arrays."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from coexist_nb import Channels
from coexist_nb.channels import AXES, error_radius

SIZES = {"K": 2, "J": 3, "M0": 4, "N0": 5, "M": 6, "N": 7, "R": 8}


def arrays(**sizes):
    rng, sizes = np.random.default_rng(0), SIZES | sizes
    return {name: rng.random([sizes[axis] for axis in axes]) for name, axes in AXES.items()}


@pytest.mark.parametrize("sizes", [{}, {"K": 0}, {"J": 0}, {"K": 0, "J": 0}])
def test_sizes_and_the_stacked_radar_channel(sizes):
    channels = Channels(**arrays(**sizes))
    assert channels.sizes == SIZES | sizes
    W = channels.radar_to_cell
    assert_array_equal(W[:5], channels.radar_to_bs)
    assert_array_equal(W[5:].reshape(-1, 7, 8), channels.radar_to_downlink)


def test_arrays_become_read_only_complex_copies():
    given = arrays()
    given["uplink"] = given["uplink"].astype(complex)
    channels = Channels(**given)
    given["uplink"][:] = 0
    assert channels.uplink.all() and channels.cross.dtype == complex
    with pytest.raises(ValueError, match="read-only"):
        channels.uplink[0] = 0


def test_equal_channels_hash_alike():
    channels = Channels(**arrays())
    plus, minus = (channels.replace(cross=zero * channels.cross.real) for zero in (0.0, -0.0))
    assert plus == minus and hash(plus) == hash(minus)
    assert plus != channels and channels != "channels"


def test_gains_scale_the_power_of_the_named_fields_only():
    channels = Channels(**arrays())
    scaled = channels.with_gains_db(cross=-20)
    assert_allclose(scaled.cross, channels.cross / 10)
    assert scaled.replace(cross=channels.cross) == channels
    with pytest.raises(ValueError, match="'crosss' is not a channel"):
        channels.with_gains_db(crosss=3)


def test_the_error_radius_is_relative_to_each_matrix_s_rms_entry():
    assert_allclose(error_radius(np.array([[[3, 4j], [0, 0]], [[1, 1], [1, 1]]]), 0.1), [0.25, 0.1])


@pytest.mark.parametrize("name", AXES)
def test_each_field_is_checked(name):
    good = arrays()[name]
    for bad in good[0], good[..., 1:], good * np.nan, good * np.inf, good.astype(str), None:
        with pytest.raises(ValueError, match=name):
            Channels(**arrays() | {name: bad})


def test_messages_say_where_the_fault_is():
    given = arrays()
    given["cross"][1, 0, 2, 3] = np.nan
    with pytest.raises(ValueError, match=r"cross\[1, 0, 2, 3\] is .*nan"):
        Channels(**given)
    with pytest.raises(ValueError, match=r"bs_to_radar has shape \(9, 4\).*R = 8"):
        Channels(**arrays() | {"bs_to_radar": np.ones((9, 4))})
    with pytest.raises(ValueError, match="at least one antenna on R"):
        Channels(**arrays(R=0))
    with pytest.raises(ValueError, match="uplink must be a rectangular"):
        Channels(**arrays() | {"uplink": [[1], [1, 2]]})
