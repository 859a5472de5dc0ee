import json

import numpy as np
import plotly.graph_objects as go
import pytest

from coexist_explorers import Panel, table


def first_trace(panel):
    return panel.to_json()["data"][0]


def test_every_mark_is_valid_plotly():
    x = [1, 2, 3]
    panel = Panel("T", x="x", y="y", xlog=True, xrange=(1, 100), equal=True)
    panel.line(x, x).points(x, x, labels="abc").bars(x, x).histogram(x).band(x, 0, x)
    panel.heatmap(np.eye(2), zrange=(0, 1)).vline(1).hline(2).text(10, 2, "t").arrow((1, 1), (2, 2))

    def coloured(node):
        if isinstance(node, dict):
            return {key: coloured(value) for key, value in node.items()}
        if isinstance(node, list):
            return [coloured(value) for value in node]
        return "red" if str(node).startswith("@") else node

    content = coloured(panel.to_json())
    figure = go.Figure(content["data"], content["layout"])
    assert len(figure.data) == 6
    assert figure.layout.xaxis.range == (0, 2)
    assert (figure.layout.annotations[0].x, figure.layout.annotations[0].y) == (1, 2)


@pytest.mark.parametrize("y", [-137 + np.geomspace(1e-5, 1e-3), np.geomspace(1e-20, 1)])
def test_rounding_is_invisible_on_linear_and_logarithmic_axes(y):
    drawn = first_trace(Panel().line(range(50), y))["y"]
    assert drawn == pytest.approx(y, rel=1e-3, abs=0)
    assert drawn == pytest.approx(y, rel=0, abs=2e-3 * np.ptp(y))


def test_values_that_are_not_finite_leave_gaps():
    assert first_trace(Panel().line(range(3), [np.nan, 1, -np.inf]))["y"] == [None, 1, None]


def test_a_histogram_s_area_is_the_share_of_samples_in_its_bins():
    trace = first_trace(Panel().histogram([0.1, 0.2, 1.5, 9], bins=[0, 0.5, 2]))
    assert np.diff(trace["x"]) @ trace["y"][:-1] == pytest.approx(0.75, rel=1e-3)


def test_a_band_shares_the_colour_of_the_next_line():
    panel = Panel().line([0], [0], "a").band([0], [0], [1], "spread").line([0], [0], "b")
    assert [entry["colour"] for entry in panel.to_json()["legend"]] == ["blue", "orange", "orange"]


def test_tables_escape_text_and_round_floats(monkeypatch):
    shown = {}
    monkeypatch.setattr("IPython.display.publish_display_data", shown.update)
    table(["<b>", "P_{D}"], [[np.int64(12345), 0.12345], ["a", np.float64(1234.5)]])
    assert shown["text/plain"] == "<b>    P_D\n12345  0.123\na      1230"
    assert "&lt;b&gt;" in shown["text/html"]
    assert "P<sub>D</sub>" in shown["text/html"]
    with pytest.raises(ValueError, match="2 cells"):
        table(["a", "b"], [[1]])


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_figure_is_strict_json_wherever_a_value_is_not_finite(bad):
    panel = Panel(yrange=(bad, 1)).heatmap(np.eye(2), zrange=(bad, 1)).trace(x=(0, 1), y=[bad, 1])
    panel.text(bad, 0, "lost").arrow((0, bad), (1, 1)).text(0, 0, "kept")
    panel.layout["bargap"] = bad
    content = json.loads(json.dumps(panel.to_json(), allow_nan=False))
    assert content["layout"]["yaxis"]["range"] == [None, 1]
    assert content["data"][1]["y"] == [None, 1]
    assert [note["text"] for note in content["layout"]["annotations"]] == ["kept"]
