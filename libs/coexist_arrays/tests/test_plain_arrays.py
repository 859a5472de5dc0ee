"""`read_arrays`, a lone `.npy` file, and paths that hold no arrays."""

import io
import pickle
import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from array_samples import FRAMES, SCAN, cell, hdf5, is_scan, mat, npz, sample, select, written

from coexist_arrays import Wording, read_arrays

pytestmark = pytest.mark.filterwarnings("error")


def npy(array):
    return written(np.save, array)


@pytest.mark.parametrize(
    "content",
    [npz(SCAN), mat(SCAN), hdf5(lambda root: root.update(SCAN))],
    ids=["npz", "mat", "HDF5"],
)
def test_every_kind_of_source_gives_the_stored_values(tmp_path, content):
    (path := tmp_path / "any name").write_bytes(content)
    for source in (path, str(path), content, io.BytesIO(content)):
        assert is_scan(read_arrays(source))


def test_a_lone_npy_is_named_by_its_file():
    content = npy(np.asfortranarray(FRAMES))
    assert np.array_equal(read_arrays(content)["arr_0"], FRAMES)
    assert np.array_equal(read_arrays(content, "frames.npy")["frames"], FRAMES)
    with pytest.raises(ValueError, match="truncated or damaged"):
        read_arrays(content[:-8])


def test_structs_are_dicts_and_cells_keep_their_places():
    H = FRAMES.swapaxes(0, 1)
    cells = cell([H[0], "note", {"x": H[1]}, H[2], cell([], (0, 0)), H], (2, 3))
    runs = np.array([[(1.0,), (2.0,)]], [("seed", object)])
    found = read_arrays(mat({"lab": {"cells": cells, "runs": runs, "rows": ["ab", "cd"]}}))["lab"]
    (first, text, inner), (third, empty, whole) = found["cells"]
    assert np.array_equal([first, inner["x"], third], H) and np.array_equal(whole, H)
    assert text == "note" and found["rows"].tolist() == ["ab", "cd"]
    assert (empty.shape, empty.dtype) == ((0, 0), object)
    assert [[run["seed"].item() for run in row] for row in found["runs"]] == [[1, 2]]


def test_hdf5_groups_and_text():
    def fill(root):
        root.update({"site/x": FRAMES, "site/unit": np.bytes_("µV".encode()), "note": "any length"})
        root["rows"] = np.array([[97, 99], [98, 100]], "u2")
        root["rows"].attrs["MATLAB_class"] = "char"

    with pytest.warns(UserWarning, match="None stands for.*note holds text") as caught:
        found = read_arrays(hdf5(fill))
    assert caught[0].filename == __file__
    assert np.array_equal(found["site"]["x"], FRAMES) and found["site"]["unit"] == "µV"
    assert found["note"] is None and found["rows"].tolist() == ["ab", "cd"]


@pytest.mark.parametrize("name", ["octave_types.mat", "octave_types.h5.gz"])
def test_octave_s_objects_are_none_with_a_warning(name):
    with pytest.warns(UserWarning, match="an_object has Octave's type"):
        found = read_arrays(sample(name))
    assert found["an_object"] is None
    assert found["nested"]["inner"]["x"] == 1j and found["runs"][1, 2]["v"]["x"] == 7


def test_nothing_is_unpickled(tmp_path):
    class Marker:
        def __reduce__(self):
            return Path.mkdir, (tmp_path / "unpickled",)

    objects = cell([Marker()], 1)
    with pytest.warns(UserWarning, match="extra is an array of Python objects"):
        found = read_arrays(npz(SCAN | {"extra": objects}))
    assert found["extra"] is None and is_scan(found)
    assert is_scan(select(npz(SCAN | {"extra": objects})))
    with pytest.raises(ValueError, match="frames is an array of Python objects"):
        select(npz(SCAN | {"frames": objects}))
    with pytest.raises(ValueError, match="never unpickled"):
        read_arrays(npy(objects))
    assert not list(tmp_path.iterdir())


def test_numpy_is_enough_for_numpy_s_and_matlab_s_numbers(tmp_path):
    files = {"a": npy(FRAMES), "b": npz({"b": FRAMES}), "c": mat({"c": FRAMES})}
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    program = (
        "import sys; sys.modules.update(scipy=None, h5py=None); from coexist_arrays import *; "
        "print(*(read_arrays(f'{sys.argv[1]}/{n}')[n].sum() for n in 'abc'))"
    )
    printed = subprocess.check_output([sys.executable, "-c", program, tmp_path], text=True)
    assert printed.split() == [str(FRAMES.sum())] * 3


def test_a_folder_and_a_pytorch_file_are_called_by_their_names(tmp_path):
    wording = Wording(example_name="frames", folder_advice="Pick one scan")
    with pytest.raises(IsADirectoryError, match="this is a folder. Pick one scan") as refusal:
        read_arrays(tmp_path, wording=wording)
    assert isinstance(refusal.value, ValueError) and refusal.value.filename == str(tmp_path)
    with zipfile.ZipFile(zipped := io.BytesIO(), "w") as archive:
        archive.writestr("H/data.pkl", pickle.dumps({}))
        archive.writestr("H/data/0", bytes(8))
    magic = 0x1950A86A20F9469CFC6C  # The first pickle of PyTorch's older form.
    for file in (zipped, pickle.dumps(magic, 2), pickle.dumps(magic, 4)):
        with pytest.raises(ValueError, match=r"is a PyTorch file.*np\.savez\(path, frames="):
            read_arrays(file, wording=wording)


def as_octave(kind, shape, name, *parts):
    """An array as Octave's -v6 writes it, and the bytes too many in the size that it declares."""
    body = struct.pack("<8I", 6, 8, kind, 1, 5, 8, *shape) + struct.pack("<HH4s", 1, 1, name)
    body += b"".join(content for content, _ in parts)
    excess = sum(more for _, more in parts)
    return struct.pack("<II", 14, len(body) + excess) + body, excess


@pytest.mark.parametrize("texts_in_a_cell", [0, 1, 2])
def test_octave_s_wrong_size_for_a_small_char_matrix(texts_in_a_cell):
    text = as_octave(4, (2, 2), b"t", (struct.pack("<HH4s", 16, 4, b"acbd"), 4))
    count = texts_in_a_cell
    extra, _ = as_octave(1, (1, count), b"t", *[text] * count) if count else text
    plain = mat(SCAN, compressed=False)
    start = b"MATLAB 5.0 MAT-file, written by Octave".ljust(124) + plain[124:128]
    for file in (start + extra + plain[128:], start + plain[128:] + extra):
        assert is_scan(select(file))
        found = read_arrays(file)["t"]
        assert (found[0, -1] if count else found).tolist() == ["ab", "cd"]
