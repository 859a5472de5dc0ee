"""Damaged, foreign and oversized files, and saves that fail."""

import gzip
import io
import itertools
import os
import struct
import tracemalloc
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from file_samples import AXES, arrays, cell, design_fields, in_cells, users_last

from coexist_arrays import variables
from coexist_arrays.formats import reader_for
from coexist_arrays.variables import Refused
from coexist_nb import Channels
from coexist_nb.files import load_channels, load_design, save_channels

DATA = Path(__file__).parent / "data"
SAMPLES = ["version1_channels.npz", "version1_channels.mat", "v73_plain.mat"]
PLAIN = arrays(J=3, M0=4, N=3, R=5)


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


def refused_unread(file, message, loader=load_channels):
    def load():
        with pytest.raises(ValueError, match=message):
            loader(file)

    assert peak_bytes(load) < 5e6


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


def headers_only(headers):
    """An archive that declares each (dtype, shape), and so fails if any data is read."""
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, (dtype, shape) in headers.items():
            with archive.open(f"{name}.npy", "w") as member:
                header = {"descr": dtype, "fortran_order": False, "shape": shape}
                np.lib.format.write_array_header_1_0(member, header)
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
    for position in range(128, len(content), 13):
        damaged = bytearray(content)
        damaged[position] ^= 0x14
        try:
            assert load_channels(damaged, user_axis="first") == Channels(**arrays(R=2))
        except ValueError:
            refusals += 1
    assert refusals > 40


def test_other_formats(tmp_path):
    (tmp_path / "octave.mat").write_text("# Created by Octave\n" * 50)
    scipy.io.savemat(tmp_path / "v4.mat", {"uplink": np.eye(9)}, format="4")
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match=rf"{path.name}: .*\.npz .*\.mat"):
            load_channels(path)


class Marker:
    """Makes a folder if it is ever unpickled."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (self.path,)


def test_nothing_is_unpickled(tmp_path):
    objects = cell([Marker(str(tmp_path / "unpickled"))], 1)
    np.savez(tmp_path / "extra.npz", **arrays(), extra=objects)
    np.savez(tmp_path / "needed.npz", **arrays() | {"uplink": objects})
    assert load_channels(tmp_path / "extra.npz") == Channels(**arrays())
    with pytest.raises(ValueError, match="uplink is an array of Python objects"):
        load_channels(tmp_path / "needed.npz")
    assert not (tmp_path / "unpickled").exists()


def test_npz_size_is_judged_by_the_header(tmp_path):
    path = tmp_path / "h.npz"
    np.savez(path, **{name: array for name, array in arrays().items() if name != "cross"})
    header = {"descr": "<c16", "fortran_order": False, "shape": (1000,) * 4}
    with zipfile.ZipFile(path, "a") as archive, archive.open("cross.npy", "w") as member:
        np.lib.format.write_array_header_1_0(member, header)
    refused_unread(path, "cross is too large.*10,000,000")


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


@pytest.mark.parametrize(
    ("dtype", "shape", "message"),
    [
        ("<c16", (10**7,), "has shape"),
        ("|V40", (10**6,), "holds .*V40"),
        ("<U100000000", (), "is too large"),
    ],
)
def test_arrays_that_are_no_channels_are_refused_by_the_headers(dtype, shape, message):
    refused_unread(headers_only(dict.fromkeys(AXES, (dtype, shape))), message)


def test_a_design_s_variables_are_limited_together():
    file = headers_only(dict.fromkeys([*design_fields(), "scenario"], ("<c16", (10**7,))))
    refused_unread(file, "variables are too large together", load_design)


def test_a_long_npy_header_is_not_read():
    file = io.BytesIO(compressed(".npz", {k: v for k, v in arrays().items() if k != "cross"}))
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("cross.npy", b"\x93NUMPY\2\0" + struct.pack("<I", 10**7) + b" " * 10**7)
    refused_unread(file, "cross is truncated or damaged")


def test_bzip2_members_are_judged_by_the_directory(monkeypatch):
    file = io.BytesIO(compressed(".npz", {k: v for k, v in arrays().items() if k != "cross"}))
    with zipfile.ZipFile(file, "a", zipfile.ZIP_BZIP2) as archive:
        with archive.open("cross.npy", "w") as member:
            np.save(member, np.zeros(10**6))
    monkeypatch.setattr("coexist_arrays.formats.npz._MOST_BYTES", 10**6)
    refused_unread(file, "cross is too large")


def test_matlab_data_beyond_its_shape_is_not_read():
    file = io.BytesIO()
    scipy.io.savemat(file, arrays() | {"self_interference": np.zeros((1001, 1003))})
    content = file.getvalue().replace(struct.pack("=2i", 1001, 1003), struct.pack("=2i", 2, 2), 1)
    refused_unread(content, "self_interference is truncated or damaged")


def test_real_channels_are_made_complex_only_once():
    fields = zeros(np.int8, **dict.fromkeys("K J M0 N0 M N R".split(), 30))
    fields["cross"][0, 1] = 1  # Now the two orders of the axes give different channels.
    file = compressed(".npz", fields)
    with pytest.warns(UserWarning, match="first or last"):
        assert peak_bytes(lambda: load_channels(file)) < 2 * 16 * fields["cross"].size


def test_running_out_of_memory_is_not_called_damage(monkeypatch):
    def fail(*_, **__):
        raise MemoryError

    monkeypatch.setattr(np.lib.format, "read_array", fail)
    with pytest.raises(ValueError, match="too large for the memory"):
        load_channels(DATA / "version1_channels.npz")


def test_damage_that_would_crash_scipy_is_refused():
    file = io.BytesIO()
    scipy.io.savemat(file, {"H": in_cells(arrays())})
    content, refusals = file.getvalue(), 0
    for position in range(128, len(content), 8):
        damaged = bytearray(content)
        damaged[position] ^= 1
        try:
            # Without compression, a changed number goes unnoticed.
            load_channels(damaged, axes={"cross": "..."})
        except ValueError as error:
            refusals += "truncated or damaged" in str(error)
    assert refusals > 40


def test_large_compressed_matlab_arrays_are_never_held(tmp_path):
    path, large = tmp_path / "h.mat", np.zeros((3200, 3200), np.uint8)
    scipy.io.savemat(path, {"H": {"extra": large} | arrays()}, do_compression=True)
    assert load_channels(path) == Channels(**arrays())
    assert peak_bytes(lambda: load_channels(path)) < 5e6
    halves = cell([large[:1600]] * 2, (1, 2))
    for value in (large, halves, scipy.sparse.csc_array((10**5, 10**3))):
        scipy.io.savemat(path, {"H": arrays() | {"uplink": value}}, do_compression=True)
        refused_unread(path, r"H\.uplink is too large")


def test_the_number_of_cells_is_judged_by_the_header():
    file = io.BytesIO()
    scipy.io.savemat(file, in_cells(arrays(K=7)))
    content = file.getvalue().replace(struct.pack("=2i", 1, 7), struct.pack("=2i", 1, 10**9), 1)
    refused_unread(content, "uplink is too large.*cells")


def test_v73_sizes_are_judged_by_the_headers(v73):
    with h5py.File(v73, "a") as file:
        file.create_dataset("extra", (10**5, 10**5), float, chunks=True)
    assert load_channels(v73) == Channels(**PLAIN)
    with h5py.File(v73, "a") as file:
        del file["uplink"]
        file["uplink"] = np.array([[file["extra"].ref]], h5py.ref_dtype)
    refused_unread(v73, "uplink is too large")
    with h5py.File(v73, "a") as file:
        file["uplink"][0, 0] = file["uplink"].ref
    refused_unread(v73, "uplink has cell arrays nested")


def test_v73_sparse_matrices(v73):
    matrix = scipy.sparse.csc_array(np.eye(2, 4, 1) * 3)
    with h5py.File(v73, "a") as file:
        del file["self_interference"]
        group = file.create_group("self_interference")
        group.attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=np.uint64(2))
        group.update(data=matrix.data, ir=np.uint64(matrix.indices), jc=np.uint64(matrix.indptr))
    assert np.array_equal(load_channels(v73).self_interference, matrix.toarray())


def test_v73_links_to_other_files_are_not_followed(v73, tmp_path):
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["x"] = PLAIN["uplink"].T
    with h5py.File(v73, "a") as file:
        del file["uplink"]
        file["uplink"] = h5py.ExternalLink(str(tmp_path / "other.h5"), "x")
    with pytest.raises(ValueError, match="uplink is missing"):
        load_channels(v73)


def walked(variables):
    """How many variables a search of every struct and cell array meets."""
    count = 0
    for variable in variables:
        with suppress(Refused):
            count += 1 + walked(getattr(variable.describe(), "members", list)())
    return count


def test_hdf5_links_make_no_endless_or_vast_tree():
    with h5py.File(file := io.BytesIO(), "w") as root:
        root.update(PLAIN)
        groups = [root.create_group(f"level{n}") for n in range(30)]
        for group, below in itertools.pairwise(groups):
            group.update(left=below, right=below, itself=group, root=root)
    assert load_channels(file) == Channels(**PLAIN)
    with reader_for(file)(file) as top:
        assert 30 < walked(top) < 1000


def test_plain_hdf5_keeps_to_its_own_file_and_to_bounded_chunks(tmp_path):
    (tmp_path / "raw").write_bytes(bytes(64))
    layout = h5py.VirtualLayout((2, 4), float)
    layout[:] = h5py.VirtualSource(str(tmp_path / "other.h5"), "x", (2, 4))
    with h5py.File(tmp_path / "h.h5", "w") as root:
        root.create_dataset("external", (2, 4), float, external=[(str(tmp_path / "raw"), 0, 64)])
        root.create_virtual_dataset("virtual", layout)
        root.create_dataset("vast", (2,), float, maxshape=(None,), chunks=(10**8,))
        root.create_dataset("tiny", (200_000,), float, chunks=(1,))
        root["link"] = h5py.ExternalLink(str(tmp_path / "other.h5"), "x")
    messages = {"external": "another file", "tiny": "chunks", "vast": "large", "virtual": "another"}
    with (tmp_path / "h.h5").open("rb") as file, reader_for(file)(file) as top:
        assert [variable.name for variable in top] == list(messages)
        for variable in top:
            with pytest.raises(Refused, match=messages[variable.name]):
                variables.load(variable)


def test_hdf5_records_that_would_overrun_their_memory_are_not_read():
    """For a damaged exponent bias, h5py takes a wider type and leaves it no room."""
    with h5py.File(file := io.BytesIO(), "w") as root:
        root["x"] = np.zeros(4, [("real", "<f4"), ("imag", "<f4")])
    sound, damaged = bytes([23, 8, 0, 23, 127, 0]), bytes([23, 8, 0, 23, 127, 1])
    file = io.BytesIO(file.getvalue().replace(sound, damaged, 1))
    with reader_for(file)(file) as (variable,), pytest.raises(ValueError, match="overlap"):
        variable.describe()


def octave(**bodies):
    """The sample channels as Octave's text, with these variables in place of or beside them."""
    text = (DATA / "octave_channels.mat").read_text()
    for name, body in bodies.items():
        text = text.replace(f"# name: {name}\n", f"# name: old_{len(text)}\n")
        text += f"# name: {name}\n# type: {body}\n"
    return text.encode()


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("matrix\n# ndims: 3\n 1000 1000 1000\n 1", "cross is too large"),
        ("diagonal matrix\n# rows: 1\n# columns: 99999999\n1", "cross is too large"),
        ("double_range\n# base, limit, increment\n1 1e15 1", "cross is too large"),
        ("double_range\n# base, limit, increment\n1 Inf 1", "cross is a range without an end"),
        ("cell\n# rows: 99999\n# columns: 99999", "ends after 0 of its 9,999,800,001 members"),
        ("string\n# elements: 1\n# length: 99999999999999999999\na", "does not have the length"),
        ("matrix\n# ndims: 4\n 3 2 3 2\n" + "1" * 1_000_000, "far longer than its numbers"),
        ("x" * 100_000, r"line \d+ does not begin a name and a type"),
    ],
    ids=range(8),
)
def test_octave_s_sizes_are_judged_by_the_headers(body, message):
    refused_unread(octave(cross=body), message)


def test_deep_nesting_in_octave_s_text_spoils_only_its_own_variable():
    deep = "cell\n# rows: 1\n# columns: 1\n# name: <cell-element>\n# type: " * 3000 + "scalar\n1"
    assert load_channels(octave(extra=deep)) == Channels(**PLAIN)
    with pytest.raises(ValueError, match="cross has cell arrays nested"):
        load_channels(octave(cross=deep))


def test_octave_s_text_is_measured_before_it_is_unpacked(monkeypatch):
    monkeypatch.setattr("coexist_arrays.formats.octave_text._MOST_BYTES", 10**7)
    refused_unread(gzip.compress(octave() + b" " * 10**7), "too large.*10,000,000 bytes.*-v7")


def test_too_many_variables_are_not_listed(monkeypatch):
    monkeypatch.setattr("coexist_arrays.formats.storage.MAX_MEMBERS", 7)
    with h5py.File(plain := io.BytesIO(), "w") as root:
        root.update(PLAIN)
    others = [
        compressed(".npz", PLAIN),
        compressed(".mat", PLAIN),
        compressed(".mat", {"H": PLAIN}),
    ]
    for file in (octave(), plain, *others):
        with pytest.raises(ValueError, match="too large.*7 variables"):
            load_channels(file)


def test_compressed_matlab_data_beyond_its_variable_is_not_unpacked():
    scipy.io.savemat(file := io.BytesIO(), {"H": PLAIN})
    body = zlib.compress(file.getvalue()[128:] + bytes(10**6))
    content = file.getvalue()[:128] + struct.pack("=II", 15, len(body)) + body
    refused_unread(content, "longer than its header says")


@pytest.mark.filterwarnings("error")
def test_a_signalling_nan_is_refused_without_a_warning():
    damaged = np.full((2, 4), 0x7F800001, np.uint32).view(np.float32)
    with pytest.raises(ValueError, match="self_interference.*finite"):
        load_channels(compressed(".mat", PLAIN | {"self_interference": damaged}))


def test_sparse_columns_that_point_outside_the_entries_are_refused():
    fields = PLAIN | {"self_interference": scipy.sparse.csc_array(np.eye(2, 4))}
    scipy.io.savemat(file := io.BytesIO(), fields)
    sound, wrong = struct.pack("=5i", 0, 1, 2, 2, 2), struct.pack("=5i", 0, 10**9, 0, 0, 0)
    refused_unread(file.getvalue().replace(sound, wrong), "self_interference is .*damaged")


@pytest.mark.parametrize(
    ("suffix", "writer"), [(".npz", "numpy.savez"), (".mat", "scipy.io.savemat")]
)
@pytest.mark.parametrize("failure", [OSError, KeyboardInterrupt])
def test_a_failed_save_leaves_the_old_file_whole(tmp_path, monkeypatch, suffix, writer, failure):
    def fail(file, *_, **__):
        file.write(b"half")
        raise failure

    path = tmp_path / f"h{suffix}"
    save_channels(Channels(**arrays()), path)
    monkeypatch.setattr(writer, fail)
    with pytest.raises(failure):
        save_channels(Channels(**PLAIN), path)
    assert load_channels(path) == Channels(**arrays())
    assert list(tmp_path.iterdir()) == [path]


def test_a_failed_save_names_the_reader_s_path(tmp_path):
    (path := tmp_path / "h.npz").mkdir()
    with pytest.raises((IsADirectoryError, PermissionError)) as failure:
        save_channels(Channels(**PLAIN), path)
    assert failure.value.filename == str(path) and ".part" not in str(failure.value)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX links and permissions")
def test_saving_keeps_links_and_permissions(tmp_path):
    path, link = tmp_path / "h.npz", tmp_path / "link.npz"
    path.touch(0o600)
    link.symlink_to(path)
    save_channels(Channels(**PLAIN), link)
    assert load_channels(path) == Channels(**PLAIN)
    assert path.stat().st_mode & 0o777 == 0o600


def test_what_could_not_be_loaded_is_not_saved(tmp_path, monkeypatch):
    monkeypatch.setattr(variables, "MAX_ENTRIES", 20)
    with pytest.raises(ValueError, match="uplink_to_radar is too large"):
        save_channels(Channels(**arrays()), tmp_path / "h.npz")
    assert not list(tmp_path.iterdir())
