import base64
import gzip
import json
import re
import threading

import numpy as np
import pytest

from coexist_explorers import Choice, Figure, Map, Panel, Slider, explore, precomputed, show_widget
from coexist_explorers.assets import BUILDING
from coexist_explorers.frames import compute_frame
from coexist_explorers.live import LiveExplorer


def echo(**values):
    return Figure(Panel().line(range(200), np.sin(range(200))), readout=str(values))


def entries(html):
    return json.loads(gzip.decompress(base64.b64decode(re.search('packed="(.*?)"', html)[1])))


def unpack(table, node):
    def child(value):
        return unpack(table, table[value[0]]) if isinstance(value, list) else value

    return [*map(child, node)] if isinstance(node, list) else {k: child(v) for k, v in node.items()}


@pytest.mark.parametrize("serial_seconds", [0, 1e9], ids=["forked", "serial"])
def test_the_page_holds_each_group_s_grid_and_shared_curves_once(monkeypatch, serial_seconds):
    monkeypatch.setattr(precomputed, "_WORTH_FORKING_S", serial_seconds)
    controls = {
        "a": Slider("A", [1, 2], live=[9]),
        "b": Slider("B", [3, 4], value=4),
        "c": Choice("C", {"no": False, "yes": True}),
    }
    table = entries(precomputed.explorer_html(echo, controls, [["a", "b"], ["c"]]))
    frames = unpack(table, table[-1])["frames"]
    assert set(frames) == {"0,0,0", "0,1,0", "1,0,0", "1,1,0", "0,1,1"}
    assert frames["1,0,0"] == echo(a=2, b=3, c=False).to_json()
    assert frames["0,1,1"] == echo(a=1, b=4, c=True).to_json()
    assert table.count(list(range(200))) == 1


def test_a_huge_grid_is_refused():
    controls = {name: Slider(name, range(100)) for name in "abcdef"}
    with pytest.raises(ValueError, match="together"):
        precomputed.explorer_html(echo, controls, [list(controls)])


def test_moves_made_during_a_solve_merge_and_the_last_wins():
    solving, release, solved, painted = threading.Event(), threading.Event(), [], []

    def view(n):
        solved.append(n)
        if n == 1:
            solving.set()
            release.wait(60)
        return echo(n=n)

    explorer = LiveExplorer(view, {"n": Slider("n", range(6))})
    explorer.canvas.observe(lambda change: painted.append(change.new["readout"]), "frame")
    explorer.inputs["n"].index = 1
    assert solving.wait(60)
    for index in (2, 5, 4):
        explorer.inputs["n"].index = index
    assert explorer.canvas.busy
    release.set()
    explorer.wait()
    assert (solved, painted, explorer.canvas.busy) == ([0, 1, 4], ["{'n': 4}"], False)


def test_a_bug_is_shown_to_the_live_reader():
    explorer = LiveExplorer(lambda n: echo(n=1 / n), {"n": Slider("n", [0, 1], value=1)})
    explorer.inputs["n"].index = 0
    assert "ZeroDivisionError" in explorer.wait()["failure"]
    assert explorer.wait()["panels"] == []


def test_a_live_control_s_label_stays_text_and_a_slider_waits_for_its_release():
    controls = {"n": Slider("<b>n_{1}", [0, 1]), "c": Choice("<i>", "xy")}
    slider, buttons = LiveExplorer(echo, controls).inputs.values()
    assert (slider.description, buttons.description) == ("&lt;b&gt;n<sub>1</sub>", "&lt;i&gt;")
    assert slider.get_state().get("description_allow_html", True)  # ipywidgets 7 always allows it.
    assert slider.get_state()["continuous_update"] is False


def test_the_build_shows_a_widget_s_note_as_text_and_does_not_make_it(monkeypatch):
    shown = {}
    monkeypatch.setattr("IPython.display.publish_display_data", shown.update)
    monkeypatch.setenv(BUILDING, "1")
    show_widget(lambda: pytest.fail("A widget was made."), name="Dial", note="<b>A dial.")
    assert shown["text/plain"] == "[Dial. Run the notebook to see it.]"
    assert ">&lt;b&gt;A dial.<" in shown["text/html"]


def marked(x, y, size):
    return Figure(Map((0, 9), (0, 9)).marker(x, y, "A", icon="phone", sliders=("x", "y")))


def test_a_marker_takes_the_place_of_its_two_sliders():
    explorer = LiveExplorer(marked, {name: Slider(name, range(9)) for name in ("x", "y", "size")})
    assert explorer.widget.children[0].children == (explorer.inputs["size"],)
    explorer.canvas.places = {"x": 3, "y": 7}
    assert explorer.wait()["panels"][0]["markers"][0]["at"] == [3, 7]


def test_a_marker_must_name_sliders():
    controls = {"x": Slider("x", [1, 2]), "y": Choice("y", [1, 2]), "size": Slider("s", [1, 2])}
    with pytest.raises(ValueError, match=r"marker names \['y'\]"):
        LiveExplorer(marked, controls)
    with pytest.raises(ValueError, match=r"marker names \['y'\]"):
        precomputed.explorer_html(marked, controls, [["x"]])


def test_a_view_s_refusal_is_an_explanation():
    def view():
        raise ValueError("<No> P_{D}.")

    assert compute_frame(view, {}) == {"panels": [], "explanation": "&lt;No&gt; P<sub>D</sub>."}


@pytest.mark.parametrize(
    "bug",
    [
        lambda: np.ones(2) + np.ones(3),
        lambda: np.linalg.inv(np.zeros((2, 2))),
        lambda: Panel().line([1, 2], [1]),
        lambda: Panel().line([1], [1j]),
        lambda: Panel().line([1], [1], colour="pink"),
        lambda: Map((0, 1), (0, 1)).marker(0, 0, "A", icon="boat"),
    ],
)
def test_an_accidental_value_error_is_not_an_explanation(bug):
    with pytest.raises(ValueError):
        compute_frame(bug, {})


def test_sliders_tidy_their_values_and_add_live_ones():
    slider = Slider("δ", np.arange(1, 4) * 0.1, unit="W", value=0.3, live=[1e-6, -2])
    assert slider.options == {"0.1 W": 0.1, "0.2 W": 0.2, "0.3 W": 0.3}
    assert list(slider.live_options)[:3] == ["−2 W", "10⁻⁶ W", "0.1 W"]
    assert slider.start == "0.3 W"


@pytest.mark.parametrize(
    "values",
    [
        [3.6e9, 3.600001e9, 3.600002e9],
        [0.999999, 0.9999999, 1.0],
        [1.0, 1 + 1e-13, 1 + 2e-13],
        [123456, 123457, 123458],
        [2**60, 2**60 + 1, 2**60 + 2],
    ],
)
def test_close_values_stay_apart_on_a_slider(values):
    first, second, third = values
    slider = Slider("x", [third, first], value=third, live=[second, first])
    assert list(slider.live_options.values()) == values
    table = entries(precomputed.explorer_html(echo, {"x": slider}, [["x"]]))
    page = unpack(table, table[-1])
    assert len(set(page["controls"][0]["options"])) == len(set(page["controls"][0]["keys"])) == 3
    assert [f["readout"] for f in page["frames"].values()] == [str({"x": x}) for x in values[::2]]
    explorer = LiveExplorer(echo, {"x": slider})
    assert explorer.wait()["readout"] == str({"x": third})
    explorer.inputs["x"].index = 1
    assert explorer.wait()["readout"] == str({"x": second})


def test_a_slider_s_labels_have_the_digits_that_tell_them_apart():
    assert list(Slider("x", [1 / 3, 0.1 * 3, 0.3]).options) == ["0.3", "0.33333"]
    assert list(Slider("x", [3.6e9, 3.600001e9]).options) == ["3.6×10⁹", "3.600001×10⁹"]


def test_choices_that_print_alike_stay_apart():
    class Sample:
        def __str__(self):
            return "A sample"

    first, second, third = Sample(), Sample(), Sample()
    choice = Choice("Samples", [first, second, first], value=second, live=[second, third])
    assert choice.options == {f"{first}": first, f"{first} (2)": second}
    assert list(choice.live_options.values()) == [first, second, third]
    assert choice.start == f"{first} (2)"
    draws = Choice("Draws", {"few": 1, "many": 2}, live={"many": 9})
    assert draws.live_options == {"few": 1, "many": 2, "many (2)": 9}
    close = [np.ones(2), np.ones(2) + 1e-10]
    assert Choice("Weights", close, value=close[1]).start == "[1. 1.] (2)"
    assert len(Choice("Pairs", [(weights, 0) for weights in close]).options) == 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Slider("Mass", [1, 2], value=3), "'Mass' starts at 3"),
        (lambda: Choice("Method", ["Euler"]), "at least two"),
        (lambda: explore(echo, a=Slider("A", [1, 2]), together=[("a", "z")]), "together"),
    ],
)
def test_bad_controls_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
