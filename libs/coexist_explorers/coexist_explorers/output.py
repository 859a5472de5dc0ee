"""What a notebook cell calls to put a figure, an explorer or a table on the page."""

import os
from collections.abc import Callable, Iterable, Sequence
from numbers import Real
from typing import Any

from .assets import BUILDING
from .controls import Control
from .figure import Figure, Panel
from .frames import View
from .text import to_html, to_plain


def show(*panels: Panel | Figure, readout: str = "", caption: str = "", alt: str = "") -> None:
    """Show one :class:`Figure`, or make one of some panels and the words given here."""
    parts = [part if isinstance(part, Figure) else Figure(part) for part in panels]
    figure = Figure(
        *(panel for part in parts for panel in part.panels),
        readout=readout or " ".join(part.readout for part in parts).strip(),
        caption=caption or " ".join(part.caption for part in parts).strip(),
        alt=alt or " ".join(part.alt for part in parts).strip(),
    )
    text = _placeholder("Figure", (panel.title for panel in figure.panels))
    if os.environ.get(BUILDING):
        from .precomputed import figure_html

        _publish(text, {"text/html": figure_html(figure.to_json())})
    else:
        from .live import Canvas

        _publish_widget(text, Canvas(figure.to_json()))


def explore(
    view: View, /, *, together: Sequence[Sequence[str]] | None = None, **controls: Control
) -> None:
    """Show a figure that follows some controls.

    Each move calls `view` again: in the kernel, or in the built book in the reader's browser. The
    build also stores the figures at the controls' `values`. They are all that a page offers if it
    cannot run Python, or if the view needs a library that the page does not carry.

    Args:
        view: Takes one keyword argument per control, and returns a :class:`Figure` or a
            :class:`Panel`. If it raises ValueError, the message is shown over the dimmed figure.
        together: Groups of controls, by name, whose combinations the build stores. Groups may
            overlap, and a control in no group varies alone. By default all form one group.
        **controls: A :class:`Slider` or :class:`Choice` for each argument of `view`.
    """
    groups = [list(controls)] if together is None else [list(group) for group in together]
    grouped = {name for group in groups for name in group}
    if not controls or grouped - controls.keys():
        raise ValueError(
            f"An explorer needs controls, and `together` must hold groups of their names. "
            f"Got the controls {list(controls)} and together={together}."
        )
    groups += [[name] for name in controls if name not in grouped]
    text = _placeholder("Explorer", (control.label for control in controls.values()))
    if os.environ.get(BUILDING):
        from .precomputed import explorer_html

        _publish(text, {"text/html": explorer_html(view, controls, groups)})
    else:
        from .live import LiveExplorer

        _publish_widget(text, LiveExplorer(view, controls).widget)


def show_widget(make: Callable[[], Any], *, name: str, note: str) -> None:
    """Show the ipywidget that `make` returns. A built book has no kernel, and shows `note`."""
    if os.environ.get(BUILDING):
        html = f'<div class="cx-canvas"><div class="cx-readout">{to_html(note)}</div></div>'
        _publish(_placeholder(name, ()), {"text/html": html})
    else:
        _publish_widget(_placeholder(name, ()), make())


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Show a small table. Floats get three significant digits, so format others as strings."""
    lines = [list(header), *([_cell(value) for value in row] for row in rows)]
    for line in lines:
        if len(line) != len(header):
            raise ValueError(f"The row {line} must have {len(header)} cells, like the header.")
    columns = list(zip(*lines, strict=True))
    sides = ["right" if all(map(_is_numeric, column[1:])) else "left" for column in columns]
    widths = [max(len(to_plain(cell)) for cell in column) for column in columns]

    def plain(line: list[str]) -> str:
        return "  ".join(to_plain(c).ljust(w) for c, w in zip(line, widths, strict=True)).rstrip()

    def row(line: list[str], tag: str = "td") -> str:
        cells = zip(line, sides, strict=True)
        html = "".join(f'<{tag} style="text-align:{s}">{to_html(c)}</{tag}>' for c, s in cells)
        return f"<tr>{html}</tr>\n"

    html = (
        '<div class="cx-table tex2jax_ignore mathjax_ignore"><table class="table">\n'
        f"<thead>{row(lines[0], 'th')}</thead><tbody>\n{''.join(map(row, lines[1:]))}"
        "</tbody></table></div>"
    )
    _publish("\n".join(map(plain, lines)), {"text/html": html})


def _cell(value: object) -> str:
    if isinstance(value, Real) and not hasattr(value, "__index__"):
        return f"{float(f'{float(value):.3g}'):g}"
    return str(value)


def _is_numeric(cell: str) -> bool:
    """Whether a cell is empty or a number, perhaps with a unit."""
    return not cell or (cell.lstrip("+-−<>≤≥≈ ")[:1].isdigit() and len(cell) <= 20)


def _placeholder(kind: str, names: Iterable[str]) -> str:
    """What a stored notebook shows until it is run."""
    about = "; ".join(to_plain(name) for name in names if name)
    return f"[{kind}{about and ': '}{about}. Run the notebook to see it.]"


def _publish_widget(text: str, widget: Any) -> None:
    view = {"version_major": 2, "version_minor": 0, "model_id": widget.model_id}
    _publish(text, {"application/vnd.jupyter.widget-view+json": view})


def _publish(text: str, rich: dict[str, Any]) -> None:
    from IPython.display import publish_display_data  # Here, since a web page has no IPython.

    publish_display_data({"text/plain": text, **rich})  # type: ignore[no-untyped-call]
