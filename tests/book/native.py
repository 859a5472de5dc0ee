"""Compares what a page has solved with the same view in this Python."""

import re

import numpy as np
import pytest

from coexist_explorers.frames import compute_frame

NUMBER = re.compile(r"-?\d+\.?\d*(?:e[-+]?\d+)?")


def native_frame(script):
    """Run the script that the page offers. move_every_control.py ties it to the notebook's view."""
    exec(script, variables := {"__name__": "copied"})
    return compute_frame(lambda: variables["figure"], {})


def assert_same_panel(shown, native):
    """Names agree exactly, and numbers to 0.2% of the largest on their axis."""
    assert len(shown) == len(native["data"])
    for axis in "xyz":
        found, wanted = (
            [value for trace in traces for value in np.array(trace.get(axis, []), object).flat]
            for traces in (shown, native["data"])
        )
        scale = max((abs(value) for value in wanted if isinstance(value, int | float)), default=0)
        assert found == pytest.approx(wanted, abs=2e-3 * scale), (native["title"], axis)


def assert_native(script, plots, readout):
    """The traces of each plot and the readout's HTML are those that the page's `script` gives."""
    native = native_frame(script)
    for traces, panel in zip(plots, native["panels"], strict=True):
        assert_same_panel(traces, panel)
    readouts = readout, native["readout"]
    assert len({NUMBER.sub("#", readout) for readout in readouts}) == 1, readouts
    for shown, number in zip(*map(NUMBER.findall, readouts), strict=True):
        last_digit = 10.0 ** -len(number.partition(".")[2]) if "." in number else 0
        assert float(shown) == pytest.approx(float(number), abs=1.01 * last_digit), readouts
