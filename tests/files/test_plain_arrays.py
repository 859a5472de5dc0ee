"""`read_arrays`, a lone `.npy` file, and paths that hold no arrays."""

import gzip
import io
import pickle
import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
from file_samples import arrays, cell
from file_writers import mat, npz, structs

import coexist_nb as cx

pytestmark = pytest.mark.filterwarnings("error")
DATA = Path(__file__).parent / "data"
PLAIN = arrays(J=3, M0=4, N=3, R=5)
H = arrays(J=3, M0=4)["downlink"]
SCENARIO = cx.Scenario(downlink_users=3, bs_antennas=4)


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def headers(*shapes):
    """An archive whose arrays have these shapes, and no data."""
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for index, shape in enumerate(shapes):
            with archive.open(f"x{index}.npy", "w") as member:
                header = {"descr": "<f8", "fortran_order": False, "shape": shape}
                np.lib.format.write_array_header_1_0(member, header)
    return file.getvalue()


@pytest.mark.parametrize(
    "name", ["version1_channels.npz", "version1_channels.mat", "v73_plain.mat"]
)
def test_every_kind_of_source_gives_the_stored_values(name):
    path = DATA / name
    for source in (path, str(path), path.read_bytes(), io.BytesIO(path.read_bytes())):
        found = cx.read_arrays(source)
        assert cx.Channels(**{key: found[key] for key in PLAIN}) == cx.load_channels(path)


def test_structs_are_dicts_and_cells_keep_their_places():
    cells = cell([H[0], "note", {"x": H[1]}, H[2], cell([], (0, 0)), H], (2, 3))
    runs = structs([{"seed": 1.0}, {"seed": 2.0}])
    found = cx.read_arrays(mat({"sim": {"cells": cells, "runs": runs, "rows": ["ab", "cd"]}}))[
        "sim"
    ]
    (first, text, inner), (third, empty, whole) = found["cells"]
    assert np.array_equal([first, inner["x"], third], H) and np.array_equal(whole, H)
    assert text == "note" and found["rows"].tolist() == ["ab", "cd"]
    assert (empty.shape, empty.dtype) == ((0, 0), object)
    assert [[run["seed"].item() for run in row] for row in found["runs"]] == [[1, 2]]


def test_hdf5_groups_and_text():
    with h5py.File(file := io.BytesIO(), "w") as hdf5:
        hdf5["site/H"], hdf5["site/unit"], hdf5["note"] = H, np.bytes_("µV".encode()), "any length"
        hdf5["rows"] = np.array([[97, 99], [98, 100]], "u2")
        hdf5["rows"].attrs["MATLAB_class"] = "char"
    with pytest.warns(UserWarning, match="None stands for.*note holds text"):
        found = cx.read_arrays(file)
    assert np.array_equal(found["site"]["H"], H) and found["site"]["unit"] == "µV"
    assert found["note"] is None and found["rows"].tolist() == ["ab", "cd"]


@pytest.mark.parametrize("name", ["octave_types.mat", "octave_types.h5.gz"])
def test_octave_s_objects_are_none_with_a_warning(name):
    content = (DATA / name).read_bytes()
    with pytest.warns(UserWarning, match="an_object has Octave's type"):
        found = cx.read_arrays(gzip.decompress(content) if name.endswith(".gz") else content)
    assert found["an_object"] is None
    assert found["nested"]["inner"]["x"] == 1j and found["runs"][1, 2]["v"]["x"] == 7


def test_nothing_is_unpickled(tmp_path):
    class Marker:
        def __reduce__(self):
            return Path.mkdir, (tmp_path / "unpickled",)

    objects = cell([Marker()], 1)
    with pytest.warns(UserWarning, match="extra is an array of Python objects"):
        found = cx.read_arrays(npz({"H": H, "extra": objects}))
    assert found["extra"] is None and np.array_equal(found["H"], H)
    with pytest.raises(ValueError, match="never unpickled"):
        cx.read_arrays(npy(objects))
    assert not list(tmp_path.iterdir())


def test_the_limits_are_checked_before_any_array_is_read(monkeypatch):
    with pytest.raises(ValueError, match="x1 is too large.*10,000,000"):
        cx.read_arrays(headers((2,), (4000, 4000)))
    with pytest.raises(ValueError, match="x8 is too large.*80,000,000"):
        cx.read_arrays(headers(*[(10**7,)] * 9))
    with pytest.raises(ValueError, match="arr_0 is too large"):
        cx.read_arrays(npy(np.ones(2)).replace(b"(2,), }         ", b"(9000000000,), }"))
    deep = {"x": 1.0}
    for _ in range(40):
        deep = {"x": deep}
    with pytest.raises(ValueError, match="too large.*32 levels"):
        cx.read_arrays(mat(deep))
    monkeypatch.setattr("coexist_arrays.plain_arrays.MAX_CELLS", 3)
    with pytest.raises(ValueError, match="c is too large.*cells"):
        cx.read_arrays(mat({"c": cell([cell([1.0, 2.0], 2)] * 2, 2)}))


def test_numpy_is_enough_for_numpy_s_and_matlab_s_numbers(tmp_path):
    for name, content in {"a": npy(H), "b": npz({"b": H}), "c": mat({"c": H})}.items():
        (tmp_path / name).write_bytes(content)
    program = (
        "import sys; sys.modules.update(scipy=None, h5py=None); import coexist_nb as cx; "
        "print(*(cx.read_arrays(f'{sys.argv[1]}/{n}')[n].sum() for n in 'abc'))"
    )
    printed = subprocess.check_output([sys.executable, "-c", program, tmp_path], text=True)
    assert printed.split() == [str(H.sum())] * 3


def test_a_lone_npy_is_named_by_its_file_or_by_variables(tmp_path):
    for name in ("downlink.npy", "H.npy"):
        np.save(tmp_path / name, np.asfortranarray(H))
    for source, options in [
        (tmp_path / "downlink.npy", {}),
        (tmp_path / "H.npy", {"variables": {"downlink": "H"}}),
        (npy(H), {"variables": {"downlink": "any name"}}),
        (npy(H), {"name": "downlink.npy"}),
    ]:
        assert np.array_equal(
            cx.load_channels(source, draw_missing=SCENARIO, **options).downlink, H
        )
    with pytest.raises(ValueError, match=r"variables=.*\n.*: H \(3, 2, 4\)"):
        cx.load_channels(tmp_path / "H.npy", draw_missing=SCENARIO)
    assert np.array_equal(cx.read_arrays(npy(H))["arr_0"], H)
    with pytest.raises(ValueError, match="truncated or damaged"):
        cx.read_arrays(npy(H)[:-8])


@pytest.mark.parametrize("read", [cx.load_channels, cx.load_design, cx.read_arrays])
def test_a_folder_and_a_pytorch_file_are_called_by_their_names(tmp_path, read):
    with pytest.raises(IsADirectoryError, match="this is a folder") as refusal:
        read(tmp_path)
    assert isinstance(refusal.value, ValueError) and refusal.value.filename == str(tmp_path)
    with zipfile.ZipFile(zipped := io.BytesIO(), "w") as archive:
        archive.writestr("H/data.pkl", pickle.dumps({}))
        archive.writestr("H/data/0", bytes(8))
    magic = 0x1950A86A20F9469CFC6C  # The first pickle of PyTorch's older form.
    for file in (zipped, pickle.dumps(magic, 2), pickle.dumps(magic, 4)):
        with pytest.raises(ValueError, match=r"is a PyTorch file.*np\.savez"):
            read(file)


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
    plain = mat(PLAIN)
    start = b"MATLAB 5.0 MAT-file, written by Octave".ljust(124) + plain[124:128]
    for file in (start + extra + plain[128:], start + plain[128:] + extra):
        assert cx.load_channels(file) == cx.Channels(**PLAIN)
        found = cx.read_arrays(file)["t"]
        assert (found[0, -1] if count else found).tolist() == ["ab", "cd"]
