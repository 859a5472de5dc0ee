"""Views can use the model, the solver and the file readers, in a kernel and in a page."""

import ast
import subprocess
import sys

import numpy as np
import pytest

import coexist_nb as cx
from coexist_explorers.frames import compute_frame
from coexist_explorers.program import Program
from coexist_nb.display import Figure, Panel

SCENARIO = cx.Scenario.close_radar(tx_distortion_db=-np.inf, uplink_rate_bps=[1e6, 2e6])
CHANNELS = cx.draw_channels(SCENARIO, seed=3)
DESIGN = cx.design_transceivers(CHANNELS, SCENARIO.replace(rate_bps=1e6))


def view(rate):
    design = cx.design_transceivers(CHANNELS, SCENARIO.replace(rate_bps=rate))
    return Figure(Panel().bars(range(4), design.powers_w / DESIGN.powers_w))


def test_a_view_that_designs_runs_with_numpy_alone():
    others = ["scipy", "pandas", "IPython", "threadpoolctl", "plotly", "anywidget"]
    script = f"import sys\nsys.modules.update(dict.fromkeys({others}))\n{Program(view).source}"
    script += "\nprint(view(3e6).to_json())"
    printed = subprocess.check_output([sys.executable, "-"], input=script, text=True)
    assert ast.literal_eval(printed) == view(3e6).to_json()


@pytest.mark.parametrize("value", [SCENARIO, CHANNELS, DESIGN], ids=lambda v: type(v).__name__)
def test_a_literal_gives_a_record_of_the_model_back(value):
    program = Program(view)
    literal = program.literal(value)
    exec(program.source, variables := {})
    again = eval(literal, variables)
    assert type(again) is type(value)
    np.testing.assert_equal(vars(again), vars(value))


@pytest.mark.parametrize("package", ["coexist_nb", "coexist_arrays", "coexist_solver"])
def test_a_refusal_in_one_of_our_installed_packages_is_an_explanation(package):
    source = "def refuse(): raise ValueError('Out of reach.')"
    code = compile(source, f"site-packages/{package}/part.py", "exec")
    exec(code, module := {"__name__": f"{package}.part"})
    assert compute_frame(module["refuse"], {})["explanation"] == "Out of reach."
