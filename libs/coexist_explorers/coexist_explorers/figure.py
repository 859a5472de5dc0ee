"""Figures as plain data, which ``static/figure.js`` draws with plotly.js.

Building plotly's own objects would take longer than solving the design problem.
"""

import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .text import to_html

#: Okabe and Ito's colour-blind-safe colours in the order of use, then two neutral ones.
COLOURS = ("blue", "orange", "green", "red", "purple", "sky", "grey", "ink")

Json = dict[str, Any]
Limits = tuple[float, float]


class Panel:
    """One pair of axes. Each drawing method returns the panel, so that calls can be chained.

    Whatever is given a `name` appears in the legend. A `colour` is one of blue, orange, green, red,
    purple, sky, grey and ink (the colour of text), and by default the next in that order. A `dash`
    is solid, dash, dot or dashdot. NaN and infinite values leave gaps. All text is escaped, and
    ``P_{D}`` and ``10^{-3}`` give subscripts and superscripts.

    Args:
        title: What the panel shows.
        x: Title of the horizontal axis, with its unit.
        y: Title of the vertical axis, with its unit.
        xlog: Use a logarithmic horizontal axis.
        ylog: Use a logarithmic vertical axis.
        xrange: Fixed limits, in data units. In an explorer they make the curve move, not the axis.
        yrange: Fixed limits, in data units.
        equal: Give both axes the same scale, as on a map.
        axes: False hides the axes and the grid, for a diagram.
        stack: Stack bars instead of setting them side by side.
        wide: Take a whole row of the figure.
        height: In pixels.

    Attributes:
        layout: The plotly.js layout, for settings that have no argument here.
    """

    def __init__(
        self,
        title: str = "",
        *,
        x: str = "",
        y: str = "",
        xlog: bool = False,
        ylog: bool = False,
        xrange: Limits | None = None,
        yrange: Limits | None = None,
        equal: bool = False,
        axes: bool = True,
        stack: bool = False,
        wide: bool = False,
        height: int = 280,
    ) -> None:
        self.title, self._wide = title, wide
        self.layout: Json = {
            "xaxis": _axis(x, xlog, xrange, axes),
            "yaxis": _axis(y, ylog, yrange, axes),
            "height": height,
            "barmode": "stack" if stack else "group",
            "shapes": [],
            "annotations": [],
        }
        if equal:
            self.layout["xaxis"]["constrain"] = "domain"
            self.layout["yaxis"].update(scaleanchor="x", constrain="domain")
        self._traces: list[Json] = []
        self._legend: list[Json] = []
        self._colours_used = 0

    def line(
        self,
        x: ArrayLike,
        y: ArrayLike,
        name: str = "",
        *,
        colour: str | None = None,
        dash: str = "solid",
        width: float = 2.2,
        markers: bool = False,
    ) -> Self:
        """A curve through the points (x, y)."""
        ink = self._entry(name, colour, dash)
        return self.trace(
            **_xy(x, y),
            name=to_html(name),
            mode="lines+markers" if markers else "lines",
            line={"color": ink, "dash": dash, "width": width},
        )

    def points(
        self,
        x: ArrayLike,
        y: ArrayLike,
        name: str = "",
        *,
        colour: str | None = None,
        symbol: str = "circle",
        size: float = 9,
        opacity: float = 1,
        labels: Sequence[str] = (),
    ) -> Self:
        """Markers (circle, square, diamond, triangle-up, star, x), with `labels` above them."""
        ink = self._entry(name, colour, symbol)
        return self.trace(
            **_xy(x, y),
            name=to_html(name),
            mode="markers+text" if len(labels) else "markers",
            text=[to_html(label) for label in labels],
            textposition="top center",
            marker={"color": ink, "symbol": symbol, "size": size, "opacity": opacity},
        )

    def bars(
        self, x: ArrayLike, y: ArrayLike, name: str = "", *, colour: str | None = None
    ) -> Self:
        """Bars of height `y` at the numbers or category names `x`."""
        marker = {"color": self._entry(name, colour, "bar")}
        return self.trace(type="bar", **_xy(x, y), name=to_html(name), marker=marker)

    def histogram(
        self,
        samples: ArrayLike,
        name: str = "",
        *,
        bins: int | ArrayLike = 40,
        colour: str | None = None,
    ) -> Self:
        """The probability density of `samples`. Those outside the `bins` count in the total."""
        values = np.ravel(samples)
        counts, edges = np.histogram(values[np.isfinite(values)], bins)
        density = counts / np.diff(edges) / max(values.size, 1)
        ink = self._entry(name, colour, "area")
        return self.trace(
            **_xy(np.r_[edges[0], edges], np.r_[0, density, 0]),
            name=to_html(name),
            mode="lines",
            line={"color": ink, "width": 1, "shape": "hv"},
            fill="tozeroy",
            fillcolor=f"{ink}/55",
        )

    def band(
        self,
        x: ArrayLike,
        low: ArrayLike,
        high: ArrayLike,
        name: str = "",
        *,
        colour: str | None = None,
    ) -> Self:
        """Shade between two curves, by default in the colour of the next line."""
        curves = np.array(np.broadcast_arrays(x, low, high), dtype=float)
        x, low, high = curves[:, np.isfinite(curves).all(axis=0)]
        colour = colour or self._next_colour()
        outline = np.r_[x, np.flip(x)], np.r_[low, np.flip(high)]
        return self.polygon(*outline, name, colour=colour, width=0)

    def polygon(
        self,
        x: ArrayLike,
        y: ArrayLike,
        name: str = "",
        *,
        colour: str | None = None,
        width: float = 1.5,
    ) -> Self:
        """A shaded region with corners (x, y)."""
        ink = self._entry(name, colour, "area")
        return self.trace(
            **{axis: values + values[:1] for axis, values in _xy(x, y).items()},
            mode="lines",
            line={"color": ink, "width": width},
            fill="toself",
            fillcolor=f"{ink}/30",
            hoverinfo="skip",
        )

    def heatmap(
        self,
        z: ArrayLike,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
        *,
        label: str = "",
        zrange: Limits | None = None,
    ) -> Self:
        """Colour `z` (rows, columns). With no `y`, row 0 is at the top, as in a matrix."""
        extra: Json = {key: _values(v) for key, v in (("x", x), ("y", y)) if v is not None}
        if zrange:
            extra.update(zmin=float(zrange[0]), zmax=float(zrange[1]))
        if y is None:
            self.layout["yaxis"]["autorange"] = "reversed"
        self.layout["xaxis"]["showgrid"] = self.layout["yaxis"]["showgrid"] = False
        title = {"text": to_html(label), "side": "right"}
        return self.trace(
            type="heatmap",
            z=[_values(row) for row in np.asarray(z)],
            name="",
            colorscale="Viridis",
            colorbar={"title": title, "thickness": 10, "outlinewidth": 0},
            **extra,
        )

    def vline(self, x: float, name: str = "", *, colour: str = "grey", dash: str = "dash") -> Self:
        """Mark a value of x."""
        return self._rule("x", "y", x, self._entry(name, colour, dash), dash)

    def hline(self, y: float, name: str = "", *, colour: str = "grey", dash: str = "dash") -> Self:
        """Mark a value of y."""
        return self._rule("y", "x", y, self._entry(name, colour, dash), dash)

    def text(
        self, x: float, y: float, text: str, *, colour: str = "ink", box: bool = False
    ) -> Self:
        """Write `text`, centred on (x, y). A `box` around it makes a block of a diagram."""
        ink = self._entry("", colour, "")
        style: Json = {"font": {"color": ink}}
        if box:
            style = {"bordercolor": ink, "borderwidth": 1.5, "borderpad": 5, "bgcolor": f"{ink}/20"}
        lines = to_html(text).replace("\n", "<br>")
        return self._annotate(self._place(x, y), text=lines, showarrow=False, **style)

    def arrow(
        self, start: Limits, end: Limits, name: str = "", *, colour: str = "ink", gap: float = 0
    ) -> Self:
        """An arrow between two points (x, y), which stops `gap` pixels short of each."""
        tail = {f"a{axis}": value for axis, value in self._place(*start).items()}
        style = {"arrowcolor": self._entry(name, colour, "solid"), "arrowwidth": 1.8}
        style.update(arrowhead=2, standoff=gap, startstandoff=gap, axref="x", ayref="y", text="")
        return self._annotate(self._place(*end) | tail, **style)

    def trace(self, **trace: Any) -> Self:
        """Add any plotly.js trace, given as plain lists and dicts. Its text is not escaped.

        A colour written as ``"@blue"`` follows the page's theme.
        """
        self._traces.append(trace)
        return self

    def to_json(self) -> Json:
        """The panel as ``figure.js`` reads it."""
        return {
            "title": to_html(self.title),
            "wide": self._wide,
            "data": _strict(self._traces),
            "layout": _strict(self.layout),
            "legend": self._legend,
        }

    def _next_colour(self) -> str:
        return COLOURS[self._colours_used % len(COLOURS)]

    def _entry(self, name: str, colour: str | None, mark: str) -> str:
        """Choose the colour of a new item, and list the item in the legend if it has a name."""
        if colour is None:
            colour = self._next_colour()
            self._colours_used += 1
        if colour not in COLOURS:
            raise ValueError(f"colour must be one of {', '.join(COLOURS)}, got {colour!r}.")
        entry = {"name": to_html(name), "colour": colour, "mark": mark}
        if name and entry not in self._legend:
            self._legend.append(entry)
        return f"@{colour}"

    def _rule(self, axis: str, across: str, value: float, ink: str, dash: str) -> Self:
        if math.isfinite(value):
            shape: Json = {"type": "line", "line": {"color": ink, "dash": dash, "width": 1.5}}
            shape |= {f"{axis}0": float(value), f"{axis}1": float(value)}
            shape |= {f"{across}ref": "paper", f"{across}0": 0, f"{across}1": 1}
            self.layout["shapes"].append(shape)
        return self

    def _annotate(self, place: Json, **style: Any) -> Self:
        if all(map(math.isfinite, place.values())):
            self.layout["annotations"].append(place | style)
        return self

    def _place(self, x: float, y: float) -> Json:
        """Plotly places annotations on a logarithmic axis by their logarithm."""
        return {
            axis: math.log10(v) if self.layout[f"{axis}axis"].get("type") == "log" else float(v)
            for axis, v in (("x", x), ("y", y))
        }


class Figure:
    """Panels, two to a row (one on a phone), and the words that go with them.

    Args:
        readout: The numbers of the figure on show, in a sentence or two.
        caption: What the reader should see in the figure.
        alt: What is drawn, for a reader who cannot see it. Only a screen reader gives it.
    """

    def __init__(self, *panels: Panel, readout: str = "", caption: str = "", alt: str = "") -> None:
        self.panels, self.readout, self.caption, self.alt = panels, readout, caption, alt

    def to_json(self) -> Json:
        """The figure as ``canvas.js`` reads it."""
        words = {name: to_html(getattr(self, name)) for name in ("readout", "caption", "alt")}
        return {"panels": [panel.to_json() for panel in self.panels], **words}


def _strict(node: Any) -> Any:
    """`node` with None for NaN and infinity, which JSON lacks."""
    if isinstance(node, float):
        return node if math.isfinite(node) else None
    if isinstance(node, dict):
        return {key: _strict(child) for key, child in node.items()}
    return [_strict(child) for child in node] if isinstance(node, list | tuple) else node


def _axis(title: str, log: bool, limits: Limits | None, visible: bool) -> Json:
    axis: Json = {"title": {"text": to_html(title)}, "visible": visible}
    if log:
        axis["type"] = "log"
    if limits is not None:
        axis["range"] = [math.log10(limit) if log else float(limit) for limit in limits]
    return axis


def _xy(x: ArrayLike, y: ArrayLike) -> Json:
    xs, ys = _values(x), _values(y)
    if len(xs) != len(ys):
        raise ValueError(f"x has {len(xs)} values and y has {len(ys)}, but they must match.")
    return {"x": xs, "y": ys}


def _values(values: ArrayLike) -> list[Any]:
    """A list, rounded to four digits beyond those that all the values share."""
    array = np.atleast_1d(values)
    if array.ndim != 1 or array.dtype.kind == "c":
        raise ValueError(f"Plot real values along one axis, got {array.dtype} {array.shape}.")
    if array.dtype.kind in "iu":
        return list(array.tolist())
    if array.dtype.kind in "UO" and all(isinstance(value, str) for value in array):
        return [to_html(value) for value in array]
    array = array.astype(float)
    finite = array[np.isfinite(array)]
    digits = 6
    if finite.size and (span := np.ptp(finite)):
        digits = 4 + max(0, round(math.log10(np.abs(finite).max() / span)))
    return [float(f"{v:.{digits}g}") for v in array.tolist()]
