"""Damaged, foreign and oversized files are refused, and take little memory."""

import gzip
import io
import itertools
import struct
import tracemalloc
import zipfile
import zlib
from contextlib import suppress

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from array_samples import FRAMES, SCAN, cell, hdf5, is_scan, mat, npz, select, top, written

from coexist_arrays import read_arrays
from coexist_arrays.variables import Refused, load

IN_CELLS = SCAN | {"frames": cell(list(FRAMES), (1, 2))}


def peak_bytes(action):
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def refused_unread(file, message, loader=select):
    def attempt():
        with pytest.raises(ValueError, match=message):
            loader(file)

    assert peak_bytes(attempt) < 5e6


def headers_only(headers):
    """An archive that declares each (dtype, shape), and so fails if any data is read."""
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, (dtype, shape) in headers.items():
            with archive.open(f"{name}.npy", "w") as member:
                header = {"descr": dtype, "fortran_order": False, "shape": shape}
                np.lib.format.write_array_header_1_0(member, header)
    return file.getvalue()


@pytest.mark.parametrize("read", [select, read_arrays])
def test_sizes_are_judged_by_the_headers(read):
    refused_unread(
        headers_only({"mask": ("<f8", (2,)), "frames": ("<f8", (4000, 4000))}),
        "frames is too large.*10,000,000",
        read,
    )
    refused_unread(headers_only(dict.fromkeys(SCAN, ("<U100000000", ()))), "is too large", read)


def test_the_variables_are_limited_together():
    keys = [f"x{index}" for index in range(9)]
    file = headers_only(dict.fromkeys(keys, ("<c16", (10**7,))))
    refused_unread(file, "variables are too large together", lambda file: select(file, keys))
    refused_unread(file, "x8 is too large.*80,000,000", read_arrays)


def test_the_limits_on_reading_all_that_a_file_holds(monkeypatch):
    vast = written(np.save, np.ones(2)).replace(b"(2,), }         ", b"(9000000000,), }")
    refused_unread(vast, "arr_0 is too large", read_arrays)
    deep = {"x": 1.0}
    for _ in range(40):
        deep = {"x": deep}
    refused_unread(mat(deep), "too large.*32 levels", read_arrays)
    monkeypatch.setattr("coexist_arrays.plain_arrays.MAX_CELLS", 3)
    nested = mat({"c": cell([cell([1.0, 2.0], 2)] * 2, 2)})
    refused_unread(nested, "c is too large.*cells", read_arrays)


def test_other_formats(tmp_path):
    (tmp_path / "octave.mat").write_text("# Created by Octave\n" * 50)
    scipy.io.savemat(tmp_path / "v4.mat", {"frames": np.eye(9)}, format="4")
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match=rf"{path.name}: .*\.npz .*\.mat"):
            select(path)


def test_a_long_npy_header_is_not_read():
    file = io.BytesIO(npz({"frames": FRAMES}))
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("mask.npy", b"\x93NUMPY\2\0" + struct.pack("<I", 10**7) + b" " * 10**7)
    refused_unread(file, "mask is truncated or damaged")


def test_bzip2_members_are_judged_by_the_directory(monkeypatch):
    file = io.BytesIO(npz({"frames": FRAMES}))
    with zipfile.ZipFile(file, "a", zipfile.ZIP_BZIP2) as archive:
        with archive.open("mask.npy", "w") as member:
            np.save(member, np.zeros(10**6))
    monkeypatch.setattr("coexist_arrays.formats.npz._MOST_BYTES", 10**6)
    refused_unread(file, "mask is too large")


def test_matlab_data_beyond_its_shape_is_not_read():
    file = mat(SCAN | {"mask": np.zeros((1001, 1003))}, compressed=False)
    content = file.replace(struct.pack("=2i", 1001, 1003), struct.pack("=2i", 2, 2), 1)
    refused_unread(content, "mask is truncated or damaged")


def test_running_out_of_memory_is_not_called_damage(monkeypatch):
    def fail(*_, **__):
        raise MemoryError

    monkeypatch.setattr(np.lib.format, "read_array", fail)
    with pytest.raises(ValueError, match="too large for the memory"):
        select(npz(SCAN))


def test_damage_that_would_crash_scipy_is_refused():
    content, refusals = mat({"H": IN_CELLS}, compressed=False), 0
    for position in range(128, len(content), 8):
        damaged = bytearray(content)
        damaged[position] ^= 1
        try:
            # Without compression, a changed number goes unnoticed.
            select(damaged)
        except ValueError as error:
            refusals += "truncated or damaged" in str(error)
    assert refusals > 15


def test_large_compressed_matlab_arrays_are_never_held(tmp_path):
    path, large = tmp_path / "h.mat", np.zeros((3200, 3200), np.uint8)
    scipy.io.savemat(path, {"H": {"extra": large} | SCAN}, do_compression=True)
    assert is_scan(select(path))
    assert peak_bytes(lambda: select(path)) < 5e6
    halves = cell([large[:1600]] * 2, (1, 2))
    for value in (large, halves, scipy.sparse.csc_array((10**5, 10**3))):
        scipy.io.savemat(path, {"H": SCAN | {"frames": value}}, do_compression=True)
        refused_unread(path, r"H\.frames is too large")


def test_the_number_of_cells_is_judged_by_the_header():
    file = mat(SCAN | {"frames": cell([1.0] * 7, (1, 7))}, compressed=False)
    content = file.replace(struct.pack("=2i", 1, 7), struct.pack("=2i", 1, 10**9), 1)
    refused_unread(content, "frames is too large.*cells")


def test_v73_sizes_are_judged_by_the_headers():
    def file(points_at):
        def fill(root):
            root.update({name: array.T for name, array in SCAN.items()})
            root.create_dataset("extra", (10**5, 10**5), float, chunks=True)
            cells = root.create_dataset("cells", (1, 1), h5py.ref_dtype)
            cells[0, 0] = root[points_at].ref

        return hdf5(fill, matlab=True)

    assert is_scan(select(file("extra")))
    refused_unread(file("extra"), "cells is too large", lambda file: select(file, ["cells"]))
    refused_unread(file("cells"), "cells has cell arrays nested", lambda f: select(f, ["cells"]))


@pytest.mark.parametrize("matlab", [False, True])
def test_hdf5_links_to_other_files_are_not_followed(tmp_path, matlab):
    (other := tmp_path / "other.h5").write_bytes(hdf5(lambda root: root.update(SCAN)))
    link = {"frames": h5py.ExternalLink(str(other), "frames")}
    with pytest.raises(ValueError, match="frames is missing"):
        select(hdf5(lambda root: root.update(SCAN | link), matlab))


def walked(variables):
    """How many variables a search of every struct and cell array meets."""
    count = 0
    for variable in variables:
        with suppress(Refused):
            count += 1 + walked(getattr(variable.describe(), "members", list)())
    return count


def test_hdf5_links_make_no_endless_or_vast_tree():
    with h5py.File(file := io.BytesIO(), "w") as root:
        root.update(SCAN)
        groups = [root.create_group(f"level{n}") for n in range(30)]
        for group, below in itertools.pairwise(groups):
            group.update(left=below, right=below, itself=group, root=root)
    assert is_scan(select(file))
    with top(file.getvalue()) as found:
        assert 30 < walked(found.values()) < 1000


def test_plain_hdf5_keeps_to_its_own_file_and_to_bounded_chunks(tmp_path):
    (tmp_path / "raw").write_bytes(bytes(64))
    layout = h5py.VirtualLayout((2, 4), float)
    layout[:] = h5py.VirtualSource(str(tmp_path / "other.h5"), "x", (2, 4))
    with h5py.File(tmp_path / "h.h5", "w") as root:
        root.create_dataset("external", (2, 4), float, external=[(str(tmp_path / "raw"), 0, 64)])
        root.create_virtual_dataset("virtual", layout)
        root.create_dataset("vast", (2,), float, maxshape=(None,), chunks=(10**8,))
        root.create_dataset("tiny", (200_000,), float, chunks=(1,))
    messages = {"external": "another file", "tiny": "chunks", "vast": "large", "virtual": "another"}
    with top((tmp_path / "h.h5").read_bytes()) as found:
        for name, message in messages.items():
            with pytest.raises(Refused, match=message):
                load(found[name])


def test_hdf5_records_that_would_overrun_their_memory_are_not_read():
    """For a damaged exponent bias, h5py takes a wider type and leaves it no room."""
    with h5py.File(file := io.BytesIO(), "w") as root:
        root["x"] = np.zeros(4, [("real", "<f4"), ("imag", "<f4")])
    sound, damaged = bytes([23, 8, 0, 23, 127, 0]), bytes([23, 8, 0, 23, 127, 1])
    with top(file.getvalue().replace(sound, damaged, 1)) as found:
        with pytest.raises(ValueError, match="overlap"):
            found["x"].describe()


def octave(**bodies):
    """Octave's text with these variables, in place of or beside two numbers."""
    bodies = {"frames": "scalar\n1", "mask": "scalar\n2"} | bodies
    return "".join(f"# name: {name}\n# type: {body}\n" for name, body in bodies.items()).encode()


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("matrix\n# ndims: 3\n 1000 1000 1000\n 1", "mask is too large"),
        ("diagonal matrix\n# rows: 1\n# columns: 99999999\n1", "mask is too large"),
        ("double_range\n# base, limit, increment\n1 1e15 1", "mask is too large"),
        ("double_range\n# base, limit, increment\n1 Inf 1", "mask is a range without an end"),
        ("cell\n# rows: 99999\n# columns: 99999", "ends after 0 of its 9,999,800,001 members"),
        ("string\n# elements: 1\n# length: 99999999999999999999\na", "does not have the length"),
        ("matrix\n# ndims: 4\n 3 2 3 2\n" + "1" * 1_000_000, "far longer than its numbers"),
        ("x" * 100_000, r"line \d+ does not begin a name and a type"),
    ],
    ids=range(8),
)
def test_octave_s_sizes_are_judged_by_the_headers(body, message):
    refused_unread(octave(mask=body), message)


def test_deep_nesting_in_octave_s_text_spoils_only_its_own_variable():
    deep = "cell\n# rows: 1\n# columns: 1\n# name: <cell-element>\n# type: " * 3000 + "scalar\n1"
    assert select(octave(extra=deep))["mask"] == 2
    with pytest.raises(ValueError, match="mask has cell arrays nested"):
        select(octave(mask=deep))


def test_octave_s_text_is_measured_before_it_is_unpacked(monkeypatch):
    monkeypatch.setattr("coexist_arrays.formats.octave_text._MOST_BYTES", 10**7)
    refused_unread(gzip.compress(octave() + b" " * 10**7), "too large.*10,000,000 bytes.*-v7")


def test_too_many_variables_are_not_listed(monkeypatch):
    monkeypatch.setattr("coexist_arrays.formats.storage.MAX_MEMBERS", 2)
    three = SCAN | {"extra": 1.0}
    plain = hdf5(lambda root: root.update(three))
    for file in (octave(extra="scalar\n1"), plain, npz(three), mat(three), mat({"H": three})):
        with pytest.raises(ValueError, match="too large.*2 variables"):
            select(file)


def test_compressed_matlab_data_beyond_its_variable_is_not_unpacked():
    scipy.io.savemat(file := io.BytesIO(), {"H": SCAN})
    body = zlib.compress(file.getvalue()[128:] + bytes(10**6))
    content = file.getvalue()[:128] + struct.pack("=II", 15, len(body)) + body
    refused_unread(content, "longer than its header says")


def test_sparse_columns_that_point_outside_the_entries_are_refused():
    fields = SCAN | {"mask": scipy.sparse.csc_array(np.eye(2, 4))}
    scipy.io.savemat(file := io.BytesIO(), fields)
    sound, wrong = struct.pack("=5i", 0, 1, 2, 2, 2), struct.pack("=5i", 0, 10**9, 0, 0, 0)
    refused_unread(file.getvalue().replace(sound, wrong), "mask is .*damaged")
