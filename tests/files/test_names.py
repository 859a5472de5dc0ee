"""Finding the arrays: at any depth, under other names, and in two parts."""

import ast
import re

import numpy as np
import pytest
from file_samples import AXES, DISTINCT, arrays, cell, each, in_cells
from file_writers import mat, npz, structs

from coexist_nb import Channels, load_channels

pytestmark = pytest.mark.filterwarnings("error")
FIELDS = arrays(**DISTINCT)
CHANNELS = Channels(**FIELDS)
REAL, IMAG = each(np.real, FIELDS), each(np.imag, FIELDS)
OWN = dict(zip(AXES, "H_UL H_DL H_0 H_DU G_UL G_BS W_BS W_DL".split(), strict=True))


def named(pattern, fields):
    return {pattern.format(name): array for name, array in fields.items()}


def nested(depth):
    return {"seed": 1, "inner": nested(depth - 1)} if depth else FIELDS


@pytest.mark.parametrize(
    "file",
    [
        mat(nested(2)),
        mat(nested(12), do_compression=True),
        mat({"runs": cell([{"ch": cell([FIELDS], (1, 1))}], (1, 1))}),
        mat({"outer": FIELDS, "deeper": {"inner": arrays()}}),
        mat(
            {
                "cell": {name: H for name, H in FIELDS.items() if "radar" not in name},
                "radar": {"links": {name: H for name, H in FIELDS.items() if "radar" in name}},
            }
        ),
        npz(named("sim/ch/{}", FIELDS)),
        npz({name.title().replace("_", ""): H for name, H in FIELDS.items()}),
    ],
    ids=["2 deep", "12 deep", "in cells", "outermost", "spread", "paths", "camel case"],
)
def test_arrays_are_found_anywhere(file):
    assert load_channels(file) == CHANNELS


def test_an_array_of_structs_may_count_the_users():
    users = {
        letter: structs(
            [
                {
                    name: H[user]
                    for name, H in FIELDS.items()
                    if name != "cross" and letter in AXES[name]
                }
                for user in range(DISTINCT[letter])
            ]
        )
        for letter in "KJ"
    }
    rest = {name: H for name, H in FIELDS.items() if H.ndim != 3}
    assert load_channels(mat(rest | {"ul": users["K"], "dl": users["J"]})) == CHANNELS


def test_a_choice_between_variables_is_left_to_the_reader():
    file = mat({"sim": {"estimate": FIELDS, "truth": arrays()}})
    with pytest.raises(ValueError, match="with struct='sim.estimate'"):
        load_channels(file)
    assert load_channels(file, struct="sim.estimate") == CHANNELS
    assert load_channels(file, struct="truth") == Channels(**arrays())
    rest = {name: H for name, H in FIELDS.items() if name != "cross"}
    file = mat(rest | {"a": {"cross": 0 * FIELDS["cross"]}, "b": {"cross": FIELDS["cross"]}})
    with pytest.raises(ValueError, match="a.cross and b.cross could each be cross.*variables="):
        load_channels(file)
    assert load_channels(file, variables={"cross": "b.cross"}) == CHANNELS


def test_other_names_are_listed_with_their_shapes_and_can_be_given():
    file = mat({"H": {OWN[name]: H for name, H in FIELDS.items()}, "note": "text"})
    with pytest.raises(ValueError, match="variables=") as refusal:
        load_channels(file)
    for name, H in FIELDS.items():
        assert f"H.{OWN[name]} {H.shape}" in str(refusal.value)
    assert load_channels(file, variables=OWN) == CHANNELS
    assert load_channels(file, variables=each("H.{}".format, OWN)) == CHANNELS
    with pytest.raises(ValueError, match=r"cross \(as 'H_UD'\) is missing"):
        load_channels(file, variables=OWN | {"cross": "H_UD"})


def test_a_given_name_overrides_the_usual_one():
    file = npz(FIELDS | {"h": FIELDS["uplink"] * 2, "H": FIELDS["uplink"] * 3})
    assert load_channels(file, variables={"uplink": "H"}) == CHANNELS.replace(
        uplink=FIELDS["uplink"] * 3
    )


def test_a_long_listing_is_cut_short():
    with pytest.raises(ValueError, match=r"H0 \(\), H1 \(\), .* H39 \(\), and 10 more\.$"):
        load_channels(npz({f"H{index}": 1 for index in range(50)}))


@pytest.mark.parametrize(
    ("real", "imaginary"),
    [
        ("{}", "{}_imag"),
        ("{}", "{}_im"),
        ("{}", "{}_i"),
        ("{}", "{}Imag"),
        ("{}_real", "{}_imag"),
        ("{}_re", "{}_im"),
        ("{}_r", "{}_i"),
        ("{}_I", "{}_Q"),
        ("{}Re", "{}Im"),
        ("{}_real_part", "{}_imaginary_part"),
        ("real_{}", "imag_{}"),
        ("re{}", "im{}"),
        ("{}.real", "{}.imag"),
        ("H_re/{}", "H_im/{}"),
    ],
)
def test_two_parts_are_joined(real, imaginary):
    assert load_channels(npz(named(real, REAL) | named(imaginary, IMAG))) == CHANNELS


@pytest.mark.parametrize(
    "variables",
    [
        {name: {"re": REAL[name], "im": IMAG[name]} for name in AXES},
        REAL | {"imag": IMAG},
        {"sim": {"H": REAL, "H_imag": IMAG}},
        in_cells(REAL) | named("{}_im", in_cells(IMAG)),
        FIELDS | named("{}_imag", REAL),
        FIELDS | {"cross": REAL["cross"], "cross_im": IMAG["cross"].astype(np.int32)},
    ],
    ids=["fields", "one struct", "two structs", "cells", "complex already", "only one"],
)
def test_two_parts_in_matlab(variables):
    assert load_channels(mat(variables)) == CHANNELS


def test_two_parts_under_other_names():
    own = {OWN[name]: H for name, H in FIELDS.items()}
    file = npz(named("{}_re", each(np.real, own)) | named("{}_im", each(np.imag, own)))
    assert load_channels(file, variables=OWN) == CHANNELS


@pytest.mark.parametrize("suffix", ["_2", "_phase", "_cplx"])
def test_a_part_of_unknown_name_is_not_dropped_in_silence(suffix):
    file = npz(REAL | named("{}" + suffix, IMAG))
    with pytest.warns(UserWarning, match=f"uplink{suffix}, which has the same shape.*variables="):
        assert load_channels(file) == Channels(**REAL)
    assert load_channels(file, variables={n: (n, n + suffix) for n in AXES}) == CHANNELS
    assert load_channels(npz(FIELDS | named("{}" + suffix, IMAG))) == CHANNELS


@pytest.mark.parametrize(
    ("variables", "options"),
    [
        (each(lambda H: H + 0j, REAL) | named("{}_imag", IMAG), {}),
        (REAL | {"H_imag": IMAG}, {}),
        (REAL | {"phase": IMAG}, {}),
        (REAL | named("{}_q", IMAG), {}),
        ({"H_real": REAL, "H_imag": IMAG}, {"struct": "H_real"}),
        (
            {OWN[name]: {"re": REAL[name], "im": IMAG[name]} for name in AXES},
            {"variables": each("{}.re".format, OWN)},
        ),
    ],
    ids=["complex type", "struct", "phase", "q", "one struct named", "one field named"],
)
def test_what_may_be_the_other_part_is_named_with_the_option_that_reads_it(variables, options):
    with pytest.warns(UserWarning, match="same shape, was not read") as caught:
        assert load_channels(mat(variables), **options) == Channels(**REAL)
    pairs = ast.literal_eval(re.search(r"variables=(\{.*?\})", str(caught[0].message))[1])
    assert load_channels(mat(variables), variables=pairs) == CHANNELS
    alone = {name: (real, None) for name, (real, _) in pairs.items()}
    assert load_channels(mat(variables), variables=alone) == Channels(**REAL)


@pytest.mark.parametrize(
    ("variables", "options"),
    [
        (REAL | {"uplink_i": np.arange(3), "img": {"uplink": np.eye(2)}}, {}),
        (REAL | {"cross_r": 1.0, "cross_i": 2.0}, {}),
        ({"H": REAL, "Hq": IMAG}, {"struct": "H"}),
        ({"s": REAL, "sim": IMAG}, {"struct": "s"}),
        (
            REAL | {"G": REAL["uplink"], "Gim": REAL["self_interference"]},
            {"variables": {"uplink": "G", "self_interference": "Gim"}},
        ),
    ],
)
def test_names_that_only_look_like_parts_are_left_alone(variables, options):
    assert load_channels(mat(variables), **options) == Channels(**REAL)


def test_a_whole_path_is_the_last_word():
    file = mat({"uplink": 2 * FIELDS["uplink"], "H": FIELDS})
    assert load_channels(file) == CHANNELS
    chosen = load_channels(file, variables={"uplink": "uplink"})
    assert chosen == CHANNELS.replace(uplink=2 * FIELDS["uplink"])


@pytest.mark.parametrize("imaginary", [np.ones(3), FIELDS["cross"], "text"])
def test_parts_that_do_not_match_are_refused(imaginary):
    with pytest.raises(ValueError, match="cross and cross_imag are named as the two parts"):
        load_channels(npz(REAL | {"cross_imag": imaginary}))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"variables": {"H_UL": "uplink"}}, "key 'H_UL', which is not a channel"),
        ({"variables": ["H_UL"]}, "variables must be a dict"),
        ({"variables": {"uplink": 3}}, r"variables\['uplink'\] must be a variable's name"),
        ({"variables": {"uplink": "."}}, r"variables\['uplink'\] must be a variable's name"),
        ({"axes": {"cross": "K K N M"}}, r"axes\['cross'\] must be letters.*at most once"),
        ({"axes": {"cross": "K J N R"}}, r"axes\['cross'\] must be letters"),
        ({"draw_missing": True}, "draw_missing must be a Scenario"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        load_channels(npz(FIELDS), **options)
