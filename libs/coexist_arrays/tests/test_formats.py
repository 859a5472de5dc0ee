"""Each reader gives the right values, and keeps to the contract of the tree of variables."""

import gzip
import io
import pickle
import re
import struct
import zlib

import h5py
import numpy as np
import pytest
from array_samples import SCAN, cell, hdf5, is_scan, mat, npz, sample, select, top, written

from coexist_arrays import read_arrays
from coexist_arrays.variables import Cells, Matrix, Refused, load

pytestmark = pytest.mark.filterwarnings("error")
TEXT = sample("octave_types.mat").replace(b"\r\n", b"\n")
OCTAVE = ["octave_types.mat", "octave_types.h5.gz", "octave_types_v7.mat"]
NOT_IN_V7 = {"a_handles", "an_object", "sparse_truths", "text_rows"}

MATRIX = np.array([[1, 2, 3], [4, 5, 6]]) / 7
THREE_AXES = np.arange(1.0, 13).reshape((2, 3, 2), order="F")
SPARSE = np.array([[0.0, 1], [2, 0], [0, 3]])
#: What data/write_octave.m saves.
NUMBERS = {
    "real_scalar": [[np.pi]],
    "complex_scalar": [[1 - 2j]],
    "matrix": MATRIX,
    "special": [
        [complex(np.inf, 1), complex(np.nan, 2)],
        [complex(1, np.nan), complex("-inf+infj")],
    ],
    "three_axes": THREE_AXES,
    "complex_axes": THREE_AXES * (1 + 2j),
    "single_scalar": np.float32([[0.1]]),
    "single_matrix": np.float32(MATRIX),
    "integer": np.int8([[-3]]),
    "integers": np.uint64([[2**64 - 1, 2, 3], [4, 5, 6]]),
    "truth": [[1]],
    "truths": [[1, 0, 1], [0, 0, 1]],
    "diagonal": np.eye(2, 3),
    "complex_diagonal": 2j * np.eye(2),
    "permutation": np.eye(3)[:, [1, 2, 0]],
    "range": [[0, 0.1, 0.2, 0.3]],
    "falling": [[5, 3, 1]],
    "found": [[1, 3]],
    "sparse_real": SPARSE,
    "sparse_complex": SPARSE * (1 + 1j),
    "sparse_truths": SPARSE > 1,
    "sparse_zeros": np.zeros((2, 3)),
    "empty": np.zeros((0, 0)),
    "empty_axes": np.zeros((2, 0, 3)),
    "shared": [[1, 2]],
}
SINGLE_COMPLEX = {
    "single_complex": np.complex64([[0.1 + 0.2j]]),
    "single_complexes": np.complex64(THREE_AXES * (1 + 2j) / 7),
}


def plain(variable):
    """A small variable as lists: a struct's members with their names, and a matrix's entries."""
    content = variable.describe()
    if isinstance(content, Matrix):
        return "".join(value.flat) if (value := content.read()).dtype.kind == "U" else [*value.flat]
    members = list(content.members())
    return content.shape, [
        plain(each) if isinstance(content, Cells) else (each.name, plain(each)) for each in members
    ]


def assert_holds(variable, expected):
    expected, matrix, value = np.asarray(expected), variable.describe(), load(variable)
    assert matrix.shape == value.shape == expected.shape, variable.name
    assert (matrix.dtype.kind == "c") == (value.dtype.kind == "c") == (expected.dtype.kind == "c")
    for part in (np.real, np.imag):
        np.testing.assert_array_equal(part(value), part(expected), variable.name)
    if expected.dtype in (np.float32, np.complex64):
        assert matrix.dtype == value.dtype == expected.dtype


@pytest.mark.parametrize("name", OCTAVE)
def test_octave_s_numbers(name):
    expected = NUMBERS | ({} if "h5" in name else SINGLE_COMPLEX)
    with top(sample(name)) as found:
        for key in expected.keys() - (NOT_IN_V7 if "v7" in name else set()):
            assert_holds(found[key], expected[key])


@pytest.mark.parametrize("name", OCTAVE)
def test_octave_s_text_cells_and_structs(name):
    inner = (1, 1), [("x", [7])]
    runs = zip([1, 4, 2, 5, 3, 6], [[10j], [40j], [20j], [50j], [30j], inner], strict=True)
    expected = {
        "a_note": "one\n# name: matrix\n# type: scalar\n9\n",
        "text": "δ = 1",
        "text_rows": "abcd",
        "no_text": "",
        "cells": ((2, 3), [[1], ((1, 1), [[2j]]), "a", ((1, 1), [("x", [3])]), [], [4, 5]]),
        "cell_axes": ((2, 3, 2), [[count] for count in range(1, 13)]),
        "no_cells": ((0, 3), []),
        "nested": ((1, 1), [("inner", ((1, 1), [("x", [1j])])), ("y", [2])]),
        "runs": ((2, 3), [pair for u, v in runs for pair in [("u", [u]), ("v", v)]]),
        "no_runs": ((0, 0), []),
    }
    with top(sample(name)) as found:
        for key in expected.keys() - (NOT_IN_V7 if "v7" in name else set()):
            assert plain(found[key]) == expected[key]
        assert found["runs"].describe().fields == ["u", "v"]


@pytest.mark.parametrize("name", OCTAVE[:2])
def test_what_handles_and_objects_hold_does_not_pass_for_variables(name):
    with top(sample(name)) as found, top(sample(OCTAVE[2])) as without:
        assert found.keys() - without.keys() == NOT_IN_V7
        *handles, last = found["a_handles"].describe().members()
        assert plain(last) == [5]
        for variable in [*handles, found["an_object"]]:
            with pytest.raises(Refused, match="has Octave's type '(function handle|class)'"):
                variable.describe()


def test_single_complex_numbers_that_octave_s_hdf5_spoils_are_refused():
    with top(sample("octave_single.h5.gz")) as found:
        for name in SINGLE_COMPLEX:
            with pytest.raises(Refused, match="single precision.*save -v7"):
                load(found[name])


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("range\n# base, length, increment\n2 3 0", [[2, 2, 2]]),
        ("range\n# base, limit, increment\n1 0 1", np.zeros((1, 0))),
        ("double_range\n# base, limit, increment\n1.8 1.9 0.05", [[1.8, 1.85, 1.9]]),
        ("permutation matrix\n# size: 3\n# orient: r\n2\n3\n1", np.eye(3)[[1, 2, 0]]),
        (
            "float complex diagonal matrix\n# rows: 1\n# columns: 2\n(1,2)",
            np.complex64([[1 + 2j, 0]]),
        ),
        ("matrix\n# ndims: 2\n 2 2\n 1\n 2\n 3\n 4", [[1, 3], [2, 4]]),
        ("matrix\n# rows: 1\n# columns: 40000\n" + " 12.5" * 40000, np.full((1, 40000), 12.5)),
    ],
    ids=range(7),
)
def test_rarer_forms_of_octave_s_text(body, expected):
    with top(f"# name: x\n# type: {body}\n".encode()) as found:
        assert_holds(found["x"], expected)


SAVED_AGAIN = {
    "as it is": bytes,
    "save -z": gzip.compress,
    "Windows": lambda text: b"\xef\xbb\xbf" + text.replace(b"\n", b"\r\n"),
    "no first comment": lambda text: b"\xef\xbb\xbf" + text.partition(b"\n")[2],
    "no blank lines": lambda text: re.sub(rb"\n+", b"\n", text),
    "more blank lines": lambda text: text.replace(b"\n", b"\n\n"),
    "trailing spaces": lambda text: text.replace(b"\n", b"  \n"),
    "no last line end": bytes.rstrip,
    "save -append": lambda text: text + TEXT,
    "appended on Windows": lambda text: (TEXT + text).replace(b"\n", b"\r\n"),
}


@pytest.mark.parametrize("form", SAVED_AGAIN)
def test_octave_s_text_as_other_programs_leave_it(form):
    variables = re.split(rb"(?<=\n)(?=# name: [a-z])", TEXT)
    names = ["sparse_complex", "cell_axes", "complex_axes"]
    parts = [
        next(v for v in variables if v.startswith(b"# name: %s\n" % n.encode())) for n in names
    ]
    found = select(SAVED_AGAIN[form](b"".join([variables[0], *parts])), names)
    assert np.array_equal(found["complex_axes"], NUMBERS["complex_axes"])
    assert np.array_equal(found["sparse_complex"], NUMBERS["sparse_complex"])
    assert [each.item() for each in found["cell_axes"].flat] == [*THREE_AXES.flat]


@pytest.mark.parametrize(
    ("name", "after"),
    [
        ("matrix", "nested"),
        ("special", "text"),
        ("integers", "matrix"),
        ("permutation", "range"),
        ("range", "real"),
        ("sparse_complex", "sparse"),
        ("runs", "shared"),
    ],
)
def test_octave_s_text_cut_anywhere_in_a_variable_is_refused(name, after):
    whole = sample("octave_types.mat")
    start = whole.rindex(f"# name: {name}".encode() + b"\n")
    text = whole[start : whole.index(f"# name: {after}".encode(), start + 1)].rstrip()
    with top(text + b"\n") as found:
        plain(found[name])
    for length in range(len(text) + (not text.endswith(b")"))):
        with pytest.raises((ValueError, EOFError)), top(text[:length]) as cut:
            plain(cut[name])


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("matrix\n# rows: 1\n# columns: 2\n 1,5 2,5", "line 2 has a bad number.*1,5"),
        ("matrix\n# rows: 1\n# columns: 2\n 1 2 3", "line 2 has more numbers"),
        ("matrix\n# rows: 1\n# columns: 2\n 1", "ends after 1 of its 2 numbers"),
        ("matrix\n# rows: 1\n 1", "lacks the number after .# columns"),
        ("string\n# elements: 0\n#name: y\n# type: scalar\n2", "line 6 gives a type without"),
        ("int8 scalar\n300", "bad number"),
        ("sparse matrix\n# nnz: 1\n# rows: 2\n# columns: 2\n0 1 5", "outside its shape"),
        ("sparse matrix\n# nnz: 1\n# rows: 2\n# columns: 2\n1.5 1 5", "outside its shape"),
        ("permutation matrix\n# size: 2\n# orient: c\n1\n3", "outside its shape"),
    ],
)
def test_wrong_numbers_in_octave_s_text_are_refused(body, message):
    with pytest.raises(ValueError, match=message):
        with top(f"# Created\n# name: x\n# type: {body}\n".encode()) as found:
            load(found["x"])


@pytest.mark.parametrize("user_block", [0, 512, 8192])
def test_plain_hdf5_keeps_its_axes(user_block):
    others = {"note": "text", "nothing": h5py.Empty("f"), "a_type": np.dtype("f4")}
    file = hdf5(
        lambda root: root.create_group("a").update(SCAN | others), userblock_size=user_block
    )
    assert is_scan(select(file))


def test_plain_hdf5_groups_and_scalars():
    def fill(root):
        root.update({"a/b/x": 2.5, "a/y": 1j, "note": "text"})
        root.create_dataset("rows", (2,), np.dtype("(3,)f8"))[:] = MATRIX

    with top(hdf5(fill)) as found:
        assert plain(found["a"]) == ((1, 1), [("b", ((1, 1), [("x", [2.5])])), ("y", [1j])])
        assert_holds(found["rows"], MATRIX)
        with pytest.raises(Refused, match="holds text"):
            found["note"].describe()


@pytest.mark.parametrize("names", ["r i", "R I", "re im", "Re Im", "real imag", "Real Imaginary"])
@pytest.mark.parametrize(("part", "dtype"), [("<f4", "c8"), (">f8", "c16"), ("i4", "c16")])
@pytest.mark.parametrize("step", [1, -1])
def test_complex_numbers_as_two_named_fields(names, part, dtype, step):
    real, imag = names.split()
    records = np.zeros(THREE_AXES.shape, [(real, part), (imag, part)][::step])
    records[real], records[imag] = THREE_AXES, -2 * THREE_AXES
    for content in (npz({"x": records}), hdf5(lambda root: root.update(x=records))):
        with top(content) as found:
            assert_holds(found["x"], (THREE_AXES * (1 - 2j)).astype(dtype))


def test_other_records_are_not_taken_for_complex_numbers():
    records = {"a": [("r", "f8"), ("phi", "f8")], "b": [("r", "f8"), ("i", "f8"), ("t", "S1")]}
    np.savez(file := io.BytesIO(), **{name: np.zeros(2, dtype) for name, dtype in records.items()})
    with top(file.getvalue()) as found:
        assert [variable.describe().dtype.kind for variable in found.values()] == ["V", "V"]


def test_matlab_7_3_struct_arrays_and_complex_types():
    def fill(root):
        for field, factor in (("u", 1), ("v", 1j)):
            parts = [
                root.create_dataset(f"#refs#/{field}{n}", data=[[n * factor]]) for n in range(6)
            ]
            root[f"runs/{field}"] = np.array([p.ref for p in parts], h5py.ref_dtype).reshape(3, 2)
        root["none"] = np.uint64([0, 1])
        root["none"].attrs.update(MATLAB_class=np.bytes_("struct"), MATLAB_empty=1)
        values = np.array([(1, 2)], [("real", "f8"), ("imag", "f8")])
        root.create_group("sparse").update(data=values, ir=[1], jc=[0, 0, 1])
        root["sparse"].attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=2)

    with top(hdf5(fill, matlab=True)) as found:
        fields = [pair for n in range(6) for pair in [("u", [n]), ("v", [n * 1j])]]
        assert plain(found["runs"]) == ((2, 3), fields)
        assert plain(found["none"]) == ((0, 1), [])
        assert_holds(found["sparse"], [[0, 0], [0, 1 + 2j]])


def test_matlab_5_numbers_stored_in_a_narrower_type_and_the_other_byte_order():
    def element(kind, data):
        return struct.pack(">II", kind, len(data)) + data + bytes(-len(data) % 8)

    header = element(6, struct.pack(">II", 0x806, 0)) + element(5, struct.pack(">2i", 1, 2))
    parts = element(5, struct.pack(">2i", 2**24 + 1, -1)) + element(2, bytes([200, 3]))
    matrix = element(14, header + element(1, b"x") + parts)
    with top(b"MATLAB".ljust(124) + b"\1\0MI" + matrix) as found:
        assert_holds(found["x"], [[2**24 + 1 + 200j, -1 + 3j]])


def test_compressed_members_in_any_order_are_not_inflated_from_the_start(monkeypatch):
    blocks = [np.full((128, 128), float(n)) for n in range(60)]
    content, starts, start = mat({"x": cell(blocks, (1, -1))}), [], zlib.decompressobj
    with top(content) as found:
        members = list(found["x"].describe().members())
        monkeypatch.setattr(zlib, "decompressobj", lambda: starts.append(1) or start())
        for n in np.random.default_rng(0).permutation(60).tolist() * 2:
            assert_holds(members[n], blocks[n])
    assert len(starts) < 12


def test_a_pickled_dict_gets_advice():
    np.savez(file := io.BytesIO(), SCAN)
    with top(file.getvalue()) as found, pytest.raises(Refused, match=r"np\.savez\(path, \*\*d\)"):
        found["arr_0"].describe()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (pickle.dumps(SCAN), r"a Python pickle.*np\.savez\(path, \*\*d\)"),
        (b"Octave-1-L\0\1\0\0\0m", "in Octave's own binary.*-v7"),
        (gzip.compress(mat(SCAN)), "compressed with gzip.*Unpack"),
        (TEXT.decode().encode("utf-16"), "text in UTF-16"),
        (b" 1.00000000e+00 -2.00000000e+00\n", "a table of numbers"),
        (b"\xef\xbb\xbfre;im\r\n0,5;1,5\r\n", "a table of numbers"),
        (written(np.savetxt, MATRIX * 1j, delimiter=","), "a table of numbers"),
        (b"Dear reader,\n", "in another format"),
    ],
    ids=range(9),
)
def test_formats_that_are_not_read_are_named(content, message):
    with pytest.raises(ValueError, match=rf"is {message}.*Expected.*\.npz.*\.mat.*Octave.*HDF5"):
        read_arrays(content)
