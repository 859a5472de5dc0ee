"""Arrays are selected by the caller's names, and messages use the caller's words."""

import numpy as np
import pytest
from array_samples import FRAMES, SCAN, is_scan, mat, npz, select

from coexist_arrays import Selection, Wording, open_file


def test_arrays_are_found_at_any_depth_under_an_alias_and_in_two_parts():
    scan = {"Frames_re": FRAMES.real, "Frames_im": FRAMES.imag, "M": SCAN["mask"]}
    assert is_scan(select(mat({"lab": {"scan": scan}}), variables={"mask": "M"}))


def test_messages_name_the_file_its_contents_and_the_caller_s_subject():
    file = mat({"day": SCAN, "night": SCAN | {"mask": 0}})
    with pytest.raises(ValueError, match=r"(?s)^upload: .*for scans .*'day'.*day.mask \(3, 4\)"):
        with open_file(file, "upload", wording=Wording(subject="scans")) as contents:
            Selection(contents, SCAN, SCAN)
    assert is_scan(select(file, struct="day"))


def test_one_variable_and_all_the_shapes_come_before_the_values():
    with open_file(npz(SCAN | {"version": 2})) as contents:
        selection = Selection(contents, [*SCAN, "version", "absent"], SCAN)
        assert selection.pop("version") == 2 and selection.pop("absent") is None
        outlines = selection.outlines()
    assert outlines.keys() == SCAN.keys()
    assert outlines["frames"].shape == FRAMES.shape and not np.any(outlines["frames"].strides)
