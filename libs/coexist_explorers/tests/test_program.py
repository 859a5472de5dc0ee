"""A view's program stands alone, and gives what the view gives."""

import ast
import json
import signal
import subprocess
import sys
from functools import cache, partial

import numpy as np
import pandas
import pytest
from numpy.linalg import norm as length
from scipy import special

from coexist_explorers import Figure, Panel
from coexist_explorers.in_page import answer
from coexist_explorers.program import NotPortable, Program

POINTS = np.random.default_rng(3).normal(size=(2, 5))
UNUSED, TABLE, HALF = object(), pandas.DataFrame(), partial(np.multiply, 0.5)
LARGE = np.zeros(10**5)
double = lambda x: 2 * x  # noqa: E731


@cache
def scaled(factor, points=POINTS):
    return factor * points


def view(factor):
    UNUSED = [length(point) for point in scaled(factor)]  # a local, not the global
    return Figure(Panel().bars(range(2), UNUSED), readout=f"{factor}")


def test_the_program_runs_with_numpy_alone_and_gives_the_view_s_figure():
    program = Program(view)
    assert "object" not in program.source
    others = ["scipy", "pandas", "IPython", "threadpoolctl", "plotly", "anywidget"]
    script = f"import sys\nsys.modules.update(dict.fromkeys({others}))\n{program.source}"
    script += "\nprint(view(3).to_json())"
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert ast.literal_eval(printed) == view(3).to_json()


@pytest.mark.parametrize(
    "value",
    [
        {"a": (1,), (2, 3): [None, True, range(4)], 1.5: ()},
        [0.1, -np.inf, np.nan, 1 - 2j, complex(np.inf, 1), "quotes \" ' and \n"],
        np.float64(1 / 3),
        np.array([[1 / 3, np.nan]]),
        np.array(["a", "bc"]),
        np.zeros((0, 2, 3), complex),
        np.ones(2, np.float32) / 3,
        np.arange(3, dtype=np.uint8),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_literal_gives_its_value_back(value):
    program = Program(view)
    literal = program.literal(value)
    exec(program.source, variables := {})
    again = eval(literal, variables)
    assert type(again) is type(value)
    np.testing.assert_equal(again, value)
    assert getattr(again, "dtype", None) == getattr(value, "dtype", None)


def of_scipy(x):
    return special.gamma(x)


def of_a_table(x):
    return [TABLE for _ in x]


def of_a_partial(x):
    return HALF(x)


def of_a_large_array(x):
    return LARGE[x]


def of_a_lambda(x):
    return double(x)


@pytest.mark.parametrize(
    ("unportable", "needs"),
    [
        (of_scipy, "^scipy$"),
        (of_a_table, "a table of results"),
        (of_a_partial, "a partial from the notebook"),
        (of_a_large_array, "100,000 entries"),
        (of_a_lambda, "double, which no `def`"),
        (lambda x: x, "not at the top level"),
        (partial(view), "not at the top level"),
    ],
)
def test_what_a_page_lacks_is_named(unportable, needs):
    with pytest.raises(NotPortable, match=needs):
        Program(unportable)


def test_a_superseded_view_stops_even_if_it_catches_exceptions():
    program = """
import signal
def stubborn():
    try:
        signal.raise_signal(signal.SIGINT)
    except Exception:
        pass
    raise ValueError("Finished.")
"""
    request = json.dumps({"program": program, "view": "stubborn", "values": "{}"})
    handler = signal.getsignal(signal.SIGINT)
    assert json.loads(answer(request, lambda: False))["explanation"] == "Finished."
    assert json.loads(answer(request, lambda: True)) is None
    assert signal.getsignal(signal.SIGINT) is handler
