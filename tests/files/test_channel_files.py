"""Channel files as we write them and as MATLAB and NumPy users do."""

import io
import itertools
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
from file_samples import DISTINCT, arrays, as_matlab, cell, in_cells, users_last
from file_writers import mat, npz
from scipy.io import savemat

from coexist_nb import Channels
from coexist_nb.files import load_channels, save_channels

pytestmark = pytest.mark.filterwarnings("error")
DATA = Path(__file__).parent / "data"


def small_sizes(step):
    """A spread of the sizes with 0 to 2 users a side and 1 or 2 antennas everywhere."""
    every = itertools.product(range(3), range(3), *[(1, 2)] * 5)
    return [dict(zip(DISTINCT, sizes, strict=True)) for sizes in every][::step]


@pytest.mark.parametrize("name", ["a.npz", "a.mat", "mes données 1.MAT", "größe.NPZ"])
def test_saved_channels_load_exactly_and_silently(tmp_path, name):
    for sizes in [DISTINCT, {"R": 2}, *small_sizes(11)]:
        channels = Channels(**arrays(**sizes)).with_gains_db(uplink=-87.3)
        save_channels(channels, tmp_path / name)
        assert load_channels(tmp_path / name) == channels
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_channels_are_saved_in_the_first_format_version(tmp_path):
    save_channels(Channels(**arrays()), tmp_path / "h.npz")
    with np.load(tmp_path / "h.npz") as file:
        assert file["coexist_nb_format_version"] == 1


FORMS = {
    "plain": dict,
    "single": lambda f: {k: v.astype(np.complex64) for k, v in f.items()},
    "capitals": lambda f: {k.title(): v for k, v in f.items()},
    "exact name wins": lambda f: f | {"Uplink": np.ones(3)},
    "extras": lambda f: f | {"note": "text", "x": cell([{"a": 1}, "b"], 2), "s": {"uplink": 1}},
    "struct": lambda f: {"H": f | {"note": "text"}, "uplink": 2},
    "last": lambda f: as_matlab(users_last(f)),
    "dropped": as_matlab,
    "row cells": in_cells,
    "column cells": lambda f: in_cells(f, (-1, 1)),
    "struct of cells": lambda f: {"H": in_cells(f)},
    "cells and last": lambda f: users_last(f) | {"cross": in_cells(f)["cross"]},
    "nested cells": lambda f: (
        f | {"cross": cell([cell(list(row), (1, len(row))) for row in f["cross"]], (1, -1))}
    ),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "sizes", [DISTINCT, {}, {"K": 1, "J": 1}, {"K": 1, "J": 3}, {"M": 1, "N": 1}, {"K": 0}]
)
def test_ordinary_matlab_forms(form, sizes):
    fields = arrays(**sizes)
    for compress in (False, True):
        file = mat(FORMS[form](fields), do_compression=compress)
        if sizes == {"K": 1, "J": 1} and form == "last":
            with pytest.warns(UserWarning, match="users from antennas"):
                assert load_channels(file) == Channels(**fields)
        elif "cells" in form and sizes in ({}, {"M": 1, "N": 1}):
            with pytest.warns(UserWarning, match="do not settle the axes of cross"):
                assert load_channels(file) == Channels(**fields)
        else:
            assert load_channels(file) == Channels(**fields)


@pytest.mark.parametrize("order", ["first", "last"])
def test_a_stated_order_reads_every_small_size(order):
    for sizes in small_sizes(3):
        fields = arrays(**sizes)
        file = npz(as_matlab(users_last(fields) if order == "last" else fields))
        loaded = load_channels(file, user_axis=order)
        assert all(np.array_equal(getattr(loaded, k).flat, v.flat) for k, v in fields.items())
        assert loaded == Channels(**fields) or 0 in sizes.values()


@pytest.mark.parametrize("write", [mat, npz])
@pytest.mark.parametrize("ones", ["K", "J", "M", "N0", "R", "K J", "M N", "K M0"])
def test_squeezed_arrays(write, ones):
    fields = arrays(**DISTINCT | dict.fromkeys(ones.split(), 1))
    file = write({name: array.squeeze() for name, array in fields.items()})
    users = len(fields["uplink"]), len(fields["downlink"])
    assert load_channels(file, users=users) == Channels(**fields)
    if ones != "K J":
        assert load_channels(file) == Channels(**fields)


def test_single_antenna_users_as_columns_and_rows_are_never_misread_in_silence():
    fields = arrays(**DISTINCT | {"M": 1, "N": 1})
    plain = {name: array.squeeze() for name, array in fields.items()}
    file = mat(plain | {name: plain[name].T for name in ("uplink", "uplink_to_radar")})
    with pytest.warns(UserWarning, match=r"K=1, J=1.*M=2, N=3.*users=\(2, 3\)"):
        load_channels(file)
    assert load_channels(file, users=(2, 3)) == Channels(**fields)
    assert load_channels(file, users=(1, 1)).uplink.shape == (1, 5, 2)
    square = arrays(M=1, N=1)
    plain = {k: v.squeeze().T if k.startswith("up") else v.squeeze() for k, v in square.items()}
    assert load_channels(mat(plain), users=(2, 2)) == Channels(**square)
    with pytest.raises(ValueError, match=r"do not fit users=\(4, 3\).*\(2, 3\)"):
        load_channels(file, users=(4, 3))


@pytest.mark.parametrize("order", [dict, users_last])
def test_a_squeezed_file_gives_its_channels_or_says_why_it_may_not(order):
    wrong = 0
    for sizes in np.random.default_rng(0).integers(1, 4, (150, 7)).tolist():
        fields = arrays(**dict(zip(DISTINCT, sizes, strict=True)))
        file = npz({name: array.squeeze() for name, array in order(fields).items()})
        try:
            assert load_channels(file) == Channels(**fields)
        except (ValueError, UserWarning):
            wrong += 1
            axis = "first" if order is dict else "last"
            assert load_channels(file, users=sizes[:2], user_axis=axis) == Channels(**fields)
    assert 0 < wrong < 100


def test_squeezing_that_loses_the_sizes_is_refused():
    fields = {name: array.squeeze() for name, array in arrays(J=1).items()}
    with pytest.raises(ValueError, match="without squeezing"):
        load_channels(npz(fields))


def test_orders_may_differ_between_variables_when_the_shapes_settle_them():
    fields = arrays(**DISTINCT)
    assert load_channels(mat(users_last(fields) | {"cross": fields["cross"]})) == Channels(**fields)


def test_when_both_orders_fit_the_documented_one_is_used_and_said():
    fields = arrays(R=2)
    with pytest.warns(UserWarning, match=r"h\.npz.*documented order.*user_axis='last'"):
        assert load_channels(npz(fields), name="h.npz") == Channels(**fields)
    assert load_channels(npz(users_last(fields)), user_axis="last") == Channels(**fields)
    assert load_channels(mat(in_cells(fields)), axes={"cross": "..."}) == Channels(**fields)


@pytest.mark.parametrize("nothing", [np.zeros((0, 0)), cell([], (0, 0)), cell([], (1, 0))])
@pytest.mark.parametrize("sizes", [{"K": 0}, {"J": 0}, {"K": 0, "J": 0, "M": 1, "N": 1}])
def test_empty_brackets_mean_no_users(nothing, sizes):
    fields = arrays(**sizes)
    file = mat({name: array if array.size else nothing for name, array in fields.items()})
    assert load_channels(file) == Channels(**fields)


def test_real_integer_and_sparse_arrays():
    fields = {name: array.real for name, array in arrays().items()}
    fields["bs_to_radar"] = arrays()["bs_to_radar"]
    stored = fields | {
        "uplink": fields["uplink"].astype(np.int16),
        "bs_to_radar": scipy.sparse.csc_array(fields["bs_to_radar"]),
        "downlink": cell([scipy.sparse.csc_array(H) for H in fields["downlink"]], (1, -1)),
    }
    assert load_channels(mat(stored)) == Channels(**fields)


def test_uploads_and_open_files():
    content, channels = mat(arrays()), Channels(**arrays())
    file = io.BytesIO(content)
    assert load_channels(memoryview(content)) == channels
    assert load_channels(file) == load_channels(file) == channels
    with pytest.raises(ValueError, match=r"^upload\.mat: "):
        load_channels(content[:300], name="upload.mat")


def test_choosing_among_structs():
    file = mat({"estimate": arrays(), "truth": arrays(K=3)})
    assert load_channels(file, struct="truth") == Channels(**arrays(K=3))
    with pytest.raises(ValueError, match="estimate and truth.*struct='estimate'"):
        load_channels(file)
    with pytest.raises(ValueError, match=r"\(estimate, truth\), got 'other'"):
        load_channels(file, struct="other")


@pytest.mark.parametrize(
    ("name", "sizes"),
    [
        ("v73_plain.mat", {"J": 3, "M0": 4, "N": 3, "R": 5}),
        ("v73_struct_of_cells.mat", {"J": 3, "M0": 4, "N": 3, "R": 5}),
        ("v73_last_single.mat", {"K": 1, "J": 3, "N": 1}),
        ("v73_no_uplink.mat", {"K": 0}),
        ("v73_no_downlink.mat", {"J": 0, "N": 3}),
        ("version1_channels.npz", {"R": 2}),
        ("version1_channels.mat", {"R": 2}),
    ],
)
def test_committed_samples(name, sizes):
    assert load_channels(DATA / name) == Channels(**arrays(**sizes))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cross": None}, "cross is missing. Expected the variables uplink, "),
        ({"cross": None, "CROSS": 1, "Cross": 1}, "CROSS and Cross could each be cross"),
        ({"uplink": np.ones((3, 2, 2))}, r"uplink has shape \(3, 2, 2\).*M\) = \(2, 2, 2\)"),
        ({"bs_to_radar": np.ones((2, 8))}, r"bs_to_radar has shape \(2, 8\).* = \(8, 2\)"),
        ({"uplink": np.ones((2, 2, 2, 5))}, r"uplink has shape \(2, 2, 2, 5\)"),
        ({"uplink": np.zeros((0, 0))}, r"uplink has shape \(0, 0\)"),
        ({"uplink": np.ones((3, 3)), "cross": np.ones((3, 3))}, r"uplink has shape \(3, 3\)"),
        ({"downlink": np.full((2, 2, 2), np.nan)}, r"downlink\[0, 0, 0\] is .*nan.*finite"),
        ({"uplink": "text"}, "uplink holds text, but must hold real or complex numbers"),
        ({"cross": None, "H_du": 1}, r"cross is missing.*variables=.*\n.* H_du \(1, 1\).$"),
        ({k: np.stack([v] * 9, -1) for k, v in arrays().items()}, "self_.*one realisation"),
        ({"uplink": {"a": 1}}, "uplink is a MATLAB struct"),
        ({"uplink": cell([np.eye(2), np.eye(3)], 2)}, r"uplink has cells .*\(2, 2\) and \(3, 3\)"),
        ({"uplink": cell([np.eye(2)] * 4, (2, 2))}, r"uplink has cells \(2 × 2\)"),
        ({"coexist_nb_format_version": 5}, "the file has format version 5.*Upgrade"),
    ],
)
def test_errors_name_the_file_the_variable_and_what_was_expected(tmp_path, changes, message):
    savemat(tmp_path / "h.mat", {k: v for k, v in (arrays() | changes).items() if v is not None})
    with pytest.raises(ValueError, match=rf"h\.mat: {message}"):
        load_channels(tmp_path / "h.mat")


def test_bad_arguments(tmp_path):
    with pytest.raises(ValueError, match="user_axis must be .* got 0"):
        load_channels(b"", user_axis=0)
    with pytest.raises(ValueError, match="users must be .* got 2"):
        load_channels(b"", users=2)
    with pytest.raises(ValueError, match="path must be a path, bytes or a binary file"):
        load_channels(io.StringIO())
    with pytest.raises(FileNotFoundError, match="absent"):
        load_channels(tmp_path / "absent.mat")
    with pytest.raises(ValueError, match=r"\.npz or \.mat"):
        save_channels(Channels(**arrays()), tmp_path / "h.csv")
