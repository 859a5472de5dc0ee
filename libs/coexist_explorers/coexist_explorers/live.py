"""Figures and explorers as widgets, for a notebook with a running kernel."""

import threading
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import anywidget
import ipywidgets
import traitlets

from .assets import DRAWING_SCRIPTS, DRAWING_STYLES, STATIC, plotly_js
from .controls import Control, Slider
from .figure import Json
from .frames import View, compute_frame, failure_frame
from .maps import dragged_sliders
from .text import to_html

# Views run off the kernel's thread, so that it still hears the sliders, and one at a time.
_solver = ThreadPoolExecutor(max_workers=1)


class Canvas(anywidget.AnyWidget):
    """Draws a frame with the same script as the built book.

    Plotly's own FigureWidget would put 5 MB of script into the state of every figure.
    """

    _esm = "\n".join(path.read_text("utf-8") for path in (*DRAWING_SCRIPTS, STATIC / "widget.js"))
    _css = "\n".join(path.read_text("utf-8") for path in DRAWING_STYLES)
    frame = traitlets.Dict().tag(sync=True)
    busy = traitlets.Bool(False).tag(sync=True)
    #: The positions of each slider that a map's markers move, and the value that it has now.
    stops = traitlets.Dict().tag(sync=True)
    places = traitlets.Dict().tag(sync=True)

    def __init__(self, frame: Json) -> None:
        super().__init__(frame=frame)
        self.on_msg(self._send_plotly)

    def _send_plotly(self, *_: Any) -> None:
        """The browser asks once per tab, so no notebook has to hold these 5 MB or fetch them."""
        self.send("plotly", buffers=[plotly_js().read_bytes()])


class LiveExplorer:
    """Controls above a canvas. A move re-runs the view, and moves made meanwhile merge into one."""

    def __init__(self, view: View, controls: dict[str, Control]) -> None:
        self._view, self._controls = view, controls
        self.inputs = {name: _input(control) for name, control in controls.items()}
        self.canvas = Canvas(compute_frame(view, self._values()))
        self._lock = threading.RLock()
        self._moves = 0
        self._latest: Future[None] | None = None
        for widget in self.inputs.values():
            widget.observe(self._moved, "value")
        dragged = dragged_sliders(self.canvas.frame, controls)
        self.canvas.stops = {n: list(controls[n].live_options.values()) for n in dragged}
        self.canvas.places = {n: value for n, value in self._values().items() if n in dragged}
        self.canvas.observe(self._dragged, "places")
        shown = [widget for name, widget in self.inputs.items() if name not in dragged]
        bar = ipywidgets.Box(shown).add_class("cx-controls")
        self.widget = ipywidgets.VBox([bar, self.canvas]).add_class("cx-explorer")

    def wait(self) -> Json:
        """The frame on show once the last move has been answered."""
        if self._latest:
            self._latest.result()
        return dict(self.canvas.frame)

    def _values(self) -> dict[str, Any]:
        return {n: self._controls[n].live_options[w.value] for n, w in self.inputs.items()}

    def _dragged(self, change: Any) -> None:
        """Move the hidden sliders. A marker's x and y make one move, so that it is solved once."""
        with self._lock:
            for name, value in change.new.items():
                self.inputs[name].index = self.canvas.stops[name].index(value)

    def _moved(self, _: Any) -> None:
        with self._lock:
            self._moves += 1
            self.canvas.busy = True
            self._latest = _solver.submit(self._solve, self._moves, self._values())

    def _solve(self, move: int, values: dict[str, Any]) -> None:
        with self._lock:
            if move != self._moves:
                return
        try:
            self._paint(move, compute_frame(self._view, values))
        except Exception as error:
            self._paint(move, failure_frame(error))

    def _paint(self, move: int, frame: Json) -> None:
        with self._lock, self.canvas.hold_sync():
            if move == self._moves:
                self.canvas.frame, self.canvas.busy = frame, False


def _input(control: Control) -> Any:
    kind = ipywidgets.SelectionSlider if isinstance(control, Slider) else ipywidgets.ToggleButtons
    widget = kind(options=list(control.live_options), value=control.start)
    # These are set afterwards, since buttons lack the first and ipywidgets 7 lacks the second.
    widget.continuous_update, widget.description_allow_html = False, True
    widget.description = to_html(control.label)
    return widget
