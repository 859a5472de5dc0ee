"""Settling the axes: the layouts that need no option, and the options that messages name."""

import ast
import re

import numpy as np
import pytest
from file_samples import DISTINCT, arrays, as_matlab, by_link, cell, each, in_cells, users_last
from file_writers import mat, npz

import coexist_nb as cx
from coexist_nb import Channels, load_channels

pytestmark = pytest.mark.filterwarnings("error")
SIZES = [DISTINCT, {}, {"M": 1, "N": 1}, {"K": 1, "J": 1}, {"K": 3, "N": 1, "M0": 1}]


def senders_first(fields):
    return fields | {"cross": fields["cross"].swapaxes(0, 1)}


def offered(message, option):
    """The values of `option` in a message, ready to pass."""
    values = re.findall(rf"{option}=(\{{.*?\}}|\(.*?\)|'\w+')", str(message))
    return [{option: ast.literal_eval(value)} for value in values]


FORMS = {
    "batch": lambda f: npz(each(lambda H: H[None], f)),
    "more ones": lambda f: npz(each(lambda H: H[None, None, ..., None, None], f)),
    "batch, users last": lambda f: mat(as_matlab(each(lambda H: H[None], users_last(f)))),
    "links": lambda f: npz(by_link(f)),
    "links in MATLAB": lambda f: mat(as_matlab(by_link(f))),
    "links in a batch": lambda f: npz(each(lambda H: H[None, ..., None, None], by_link(f))),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("sizes", SIZES)
def test_layouts_that_need_no_option(form, sizes):
    fields = arrays(**sizes)
    assert load_channels(FORMS[form](fields)) == Channels(**fields)


@pytest.mark.parametrize("layout", [dict, users_last, by_link])
def test_axes_of_length_one_may_stand_anywhere(layout):
    rng, fields = np.random.default_rng(0), arrays(**DISTINCT)
    for _ in range(5):
        stored = each(
            lambda H: np.expand_dims(H, tuple(rng.permutation(H.ndim + 3)[:3])), layout(fields)
        )
        assert load_channels(npz(stored)) == Channels(**fields)


def test_cells_along_later_axes():
    fields = arrays(**DISTINCT)
    stored = in_cells(fields, (1, 1, -1))
    for cross in (fields["cross"], stored["cross"][None, None]):
        assert load_channels(mat(stored | {"cross": cross})) == Channels(**fields)


@pytest.mark.parametrize("form", [dict, users_last, in_cells])
def test_senders_may_come_first_when_the_shapes_show_it(form):
    fields = arrays(**DISTINCT)
    assert load_channels(mat(form(senders_first(fields)))) == Channels(**fields)


@pytest.mark.parametrize("nest", [False, True])
def test_square_cross_cells_are_in_doubt_until_the_reader_settles_them(nest):
    fields = arrays()
    stored = in_cells(senders_first(fields))["cross"]
    if nest:
        stored = cell([row[None] for row in stored], (1, 2))
    file = mat(fields | {"cross": stored})
    with pytest.warns(UserWarning, match=r"cross.*axes=.*\n.*cross \(., 2\) cells of") as caught:
        assert load_channels(file) == Channels(**senders_first(fields))
    as_read, other = offered(caught[0].message, "axes")
    assert other == {"axes": {"cross": "K J N M"}}
    assert load_channels(file, **other) == Channels(**fields)
    assert load_channels(file, **as_read) == Channels(**senders_first(fields))


def test_readings_that_give_the_same_channels_raise_no_doubt():
    fields = arrays()
    fields["cross"] = fields["cross"] + fields["cross"].swapaxes(0, 1)
    assert load_channels(mat(in_cells(fields))) == Channels(**fields)


def test_stated_axes_are_the_last_word():
    rng = np.random.default_rng(1)
    for sizes in SIZES * 3:
        fields, stored, axes = arrays(**sizes), {}, {}
        for name, array in fields.items():
            order = rng.permutation(array.ndim + 1)
            stored[name] = array[..., None].transpose(order)
            axes[name] = " ".join(np.array([*cx.channels.AXES[name], "1"])[order])
        for file in (npz(stored), mat(as_matlab(stored))):
            assert load_channels(file, axes=axes) == Channels(**fields)


@pytest.mark.parametrize("letters", ["K M N0", "1 K M N0", "1 1 K M N0"])
def test_a_cell_array_s_own_axes_come_first(letters):
    fields = arrays()
    file = mat(fields | {"uplink": cell(list(fields["uplink"].mT), (1, 2))})
    assert load_channels(file, axes={"uplink": letters}) == Channels(**fields)


def test_three_dots_follow_the_user_axis():
    fields = arrays()
    file = npz(each(lambda H: np.stack([H.real, H.imag], -1), users_last(fields)))
    assert load_channels(file, axes="(..., C)", user_axis="last") == Channels(**fields)


def test_axes_that_are_all_stated_leave_no_doubt():
    fields = arrays(K=1, N=3)
    axes = {name: " ".join(each[-2:] + each[:-2]) for name, each in cx.channels.AXES.items()}
    assert load_channels(mat(as_matlab(users_last(fields))), axes=axes) == Channels(**fields)


def test_an_empty_cell_is_no_blocked_link():
    stored = in_cells(arrays(K=3))
    stored["uplink"][0, 1] = np.zeros((0, 0))
    with pytest.raises(ValueError, match="uplink has an empty cell.* zeros"):
        load_channels(mat(stored))


def test_stated_axes_that_do_not_fit_are_named():
    with pytest.raises(ValueError, match=r"cross has .* by axes= it needs \(K, J, N, M\) = \(2, 3"):
        load_channels(npz(arrays(**DISTINCT)), axes={"cross": "K J N M"})


def test_an_axis_may_hold_the_two_parts():
    fields = arrays(**DISTINCT)
    file = npz(each(lambda H: np.stack([H.real, H.imag], -1), fields))
    with pytest.raises(ValueError, match=r"2 sets.*axes='\.\.\. C'"):
        load_channels(file)
    with pytest.warns(UserWarning, match=r"2 sets.*axes='\.\.\. C'"):
        assert cx.load_channel_sets(file)[1] == Channels(**each(np.imag, fields))
    assert len(cx.load_channel_sets(file, axes="... S")) == 2
    assert load_channels(file, axes="... C") == Channels(**fields)
    with pytest.raises(ValueError, match="uplink is complex already"):
        load_channels(npz(fields), axes={"uplink": "C N0 M"})


@pytest.mark.parametrize("layout", [dict, users_last])
def test_reversed_axes_are_refused_with_the_option_that_reads_them(layout):
    fields = arrays(**DISTINCT)
    file = npz(each(np.transpose, layout(fields)))
    with pytest.raises(ValueError, match="reversed") as refusal:
        load_channels(file)
    assert load_channels(file, **offered(refusal.value, "axes")[0]) == Channels(**fields)


def test_a_transposed_matrix_is_not_taken_for_sets():
    with pytest.raises(ValueError, match=r"bs_to_radar has shape \(2, 8\), but"):
        cx.load_channel_sets(npz(arrays() | {"bs_to_radar": arrays()["bs_to_radar"].T}))


def test_squeezed_links_are_read_or_come_with_an_option_that_reads_them():
    doubted = 0
    for sizes in np.random.default_rng(2).integers([1, 1, 1, 1, 2, 2], 4, (40, 6)).tolist():
        fields = arrays(**dict(zip(DISTINCT, sizes, strict=False)))
        file, choices = npz(each(np.squeeze, by_link(fields))), [{}]
        while True:  # Try every option that is offered. None left to try is a failure.
            given = choices.pop()
            try:
                if load_channels(file, **given) == Channels(**fields):
                    break
            except (ValueError, UserWarning) as doubt:
                doubted += 1
                for option in {"axes", "users", "user_axis"} - given.keys():
                    choices += [given | more for more in offered(doubt, option)]
    assert doubted


def unequal(uplink, downlink):
    """Cells for users with these antennas, and the same channels padded with zeros."""
    fields = arrays(K=len(uplink), J=len(downlink), M=max(uplink), N=max(downlink), N0=4)
    stored = in_cells(each(np.copy, fields))
    for name, cells in stored.items():
        for at in np.ndindex(fields[name].shape[:-2]) if cells.dtype == object else ():
            rows = downlink[at[0]] if name in ("downlink", "radar_to_downlink", "cross") else None
            columns = uplink[at[-1]] if name.startswith(("uplink", "cross")) else None
            where = at if name == "cross" else (0, *at)
            cells[where] = cells[where][:rows, :columns]
            fields[name][at] = 0
            fields[name][at][:rows, :columns] = cells[where]
    return stored, Channels(**fields)


@pytest.mark.parametrize("antennas", [((2, 1), (2, 1)), ((1, 3, 2), (2, 2)), ((2,), (1, 1, 4))])
def test_users_with_fewer_antennas_are_padded(antennas):
    stored, padded = unequal(*antennas)
    assert load_channels(mat(stored)) == padded
    assert load_channels(mat(stored | {"cross": stored["cross"].T})) == padded


def test_a_user_s_antennas_must_agree_between_its_arrays():
    stored, other = unequal((2, 1), (2, 2))[0], unequal((1, 2), (2, 2))[0]
    with pytest.raises(ValueError, match=r"uplink_to_radar has cells .* M = \(2, 1\)"):
        load_channels(mat(stored | {"uplink_to_radar": other["uplink_to_radar"]}))


def test_padding_cannot_outgrow_the_limit():
    thin = cell([np.zeros((5000, 1)), np.zeros((1, 5000))], (1, 2))
    with pytest.raises(ValueError, match="uplink is too large"):
        load_channels(mat(arrays() | {"uplink": thin}))
