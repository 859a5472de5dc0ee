"""Damaged and oversized files of channels. The limits of any file are tested with the readers."""

import io
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from file_samples import AXES, arrays, in_cells, users_last

from coexist_nb import Channels, load_channels, save_channels

DATA = Path(__file__).parent / "data"


SAMPLES = ["version1_channels.npz", "version1_channels.mat", "v73_plain.mat"]


@pytest.fixture
def v73(tmp_path):
    path = tmp_path / "h.mat"
    path.write_bytes((DATA / "v73_plain.mat").read_bytes())
    return path


def peak_bytes(action):
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def refused_unread(file, message):
    assert peak_bytes(lambda: pytest.raises(ValueError, load_channels, file).match(message)) < 5e6


def zeros(dtype=np.float32, **sizes):
    """Channels that compress a thousandfold. Sizes default to 2."""
    return {
        name: np.zeros([sizes.get(axis, 2) for axis in axes.split()], dtype)
        for name, axes in AXES.items()
    }


def compressed(suffix, fields):
    file = io.BytesIO()
    if suffix == ".npz":
        np.savez_compressed(file, **fields)
    else:
        scipy.io.savemat(file, fields, do_compression=True)
    return file.getvalue()


@pytest.mark.parametrize("name", SAMPLES)
def test_truncated_files(name):
    content = (DATA / name).read_bytes()
    for length in np.linspace(0, len(content) - 1, 40, dtype=int):
        with pytest.raises(ValueError, match=f"^{name}: .*Expected"):
            load_channels(content[:length], name=name)


@pytest.mark.parametrize("name", SAMPLES[:2])
def test_a_changed_byte_in_a_saved_file_never_changes_the_channels(name):
    content, refusals = (DATA / name).read_bytes(), 0
    for position in range(128, len(content), 29):
        damaged = bytearray(content)
        damaged[position] ^= 0x14
        try:
            assert load_channels(damaged, user_axis="first") == Channels(**arrays(R=2))
        except ValueError:
            refusals += 1
    assert refusals > 20


@pytest.mark.parametrize(
    ("suffix", "form"),
    [
        (".npz", dict),
        (".npz", lambda fields: {name: array.squeeze() for name, array in fields.items()}),
        (".mat", users_last),
        (".mat", lambda fields: {"H": in_cells(fields)}),
    ],
)
@pytest.mark.parametrize("antennas", [1025, 20_000, 150_000])
def test_too_many_radar_antennas_are_refused_by_the_headers(suffix, form, antennas):
    file = compressed(suffix, form(zeros(R=antennas, M0=1, N0=3, K=3)))
    refused_unread(file, f"R = {antennas:,} radar antennas.*1,024")


def test_v73_radar_antennas_are_judged_by_the_headers(v73):
    with h5py.File(v73, "a") as file:
        for name, array in zeros(R=10**6).items():
            del file[name]
            file.create_dataset(name, array.shape[::-1], float, chunks=True)
    refused_unread(v73, "R = 1,000,000 radar antennas")


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_the_widest_radar_loads_and_so_does_any_that_was_saved(tmp_path, suffix):
    assert load_channels(compressed(suffix, zeros(R=1024))).sizes["R"] == 1024
    save_channels(Channels(**zeros(R=1025)), tmp_path / f"h{suffix}")
    assert load_channels(tmp_path / f"h{suffix}").sizes["R"] == 1025


@pytest.mark.parametrize(("dtype", "message"), [("<c16", "has shape"), ("|V40", "holds .*V40")])
def test_arrays_that_are_no_channels_are_refused_by_the_headers(dtype, message):
    refused_unread(compressed(".npz", dict.fromkeys(AXES, np.zeros(10**5, dtype))), message)


def test_real_channels_are_made_complex_only_once():
    fields = zeros(np.int8, **dict.fromkeys("K J M0 N0 M N R".split(), 30))
    fields["cross"][0, 1] = 1  # Now the two orders of the axes give different channels.
    file = compressed(".npz", fields)
    with pytest.warns(UserWarning, match="first or last"):
        assert peak_bytes(lambda: load_channels(file)) < 2 * 16 * fields["cross"].size


@pytest.mark.filterwarnings("error")
def test_a_signalling_nan_is_refused_without_a_warning():
    damaged = np.full((2, 4), 0x7F800001, np.uint32).view(np.float32)
    with pytest.raises(ValueError, match="self_interference.*finite"):
        load_channels(compressed(".mat", arrays(M0=4) | {"self_interference": damaged}))
