"""One call of a view, as a frame to draw: a figure, or an explanation in its place."""

import dis
import traceback
from collections.abc import Callable
from typing import Any

from .assets import CARRIED
from .figure import Figure, Json, Panel
from .text import to_html

View = Callable[..., Figure | Panel]


def compute_frame(view: View, values: dict[str, Any]) -> Json:
    """Call `view`. A deliberate ValueError becomes an explanation, and other errors propagate."""
    try:
        figure = view(**values)
    except Exception as error:
        if isinstance(error, ValueError) and _is_deliberate(error):
            return {"panels": [], "explanation": to_html(error)}
        error.add_note(f"The explorer's controls were at {values}.")
        raise
    return (Figure(figure) if isinstance(figure, Panel) else figure).to_json()


def _is_deliberate(error: ValueError) -> bool:
    """Whether a `raise` statement in the view or in a carried package made this error.

    NumPy also raises ValueError, for mismatched shapes and singular matrices. Those are bugs, as
    are mistakes in drawing, and must not pass for explanations.
    """
    last = error.__traceback__
    assert last is not None
    while last.tb_next:
        last = last.tb_next
    code, package = last.tb_frame.f_code, last.tb_frame.f_globals.get("__name__", "").split(".")[0]
    in_library = "-packages" in code.co_filename and package not in CARRIED
    raised = dis.opname[code.co_code[last.tb_lasti]] == "RAISE_VARARGS"
    return raised and not in_library and package != __package__


def failure_frame(error: Exception) -> Json:
    """A frame that shows a bug, which JupyterLab would otherwise swallow."""
    return {"panels": [], "failure": "".join(traceback.format_exception(error))}
