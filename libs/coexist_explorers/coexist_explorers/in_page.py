"""What runs in a web page's worker, under Pyodide. ``static/worker.js`` is its other half."""

import json
import linecache
import signal
from collections.abc import Callable
from functools import cache
from typing import Any

from .frames import compute_frame, failure_frame
from .text import to_html


class _Superseded(BaseException):
    """The reader has moved on. It is no Exception, so that a view cannot swallow it."""


def answer(request: str, superseded: Callable[[], bool]) -> str:
    """The frame that a request asks for, or null if it was superseded. Both are JSON.

    A request holds a `program`, the name of its `view`, and the `values` as a literal. The
    worker sends SIGINT at intervals, and each time `superseded` says whether to give up.
    """

    def check(*_: Any) -> None:
        if superseded():
            raise _Superseded

    job = json.loads(request)
    try:
        previous = signal.signal(signal.SIGINT, check)
        try:
            variables = _run(job["program"])
            frame = compute_frame(variables[job["view"]], eval(job["values"], variables))
        finally:
            signal.signal(signal.SIGINT, previous)
    except _Superseded:
        return "null"
    except ModuleNotFoundError as error:
        why = f"These settings need {error.name}, which runs in JupyterLab but not in a web page."
        frame = {"panels": [], "explanation": to_html(why), "unavailable": True}
    except Exception as error:
        frame = failure_frame(error)
    return json.dumps(frame)


@cache
def _run(program: str) -> dict[str, Any]:
    """The program's variables, which keep the caches of its functions from one move to the next."""
    name = f"<view {hash(program):x}>"
    linecache.cache[name] = len(program), None, program.splitlines(keepends=True), name
    namespace: dict[str, Any] = {"__name__": "view"}
    exec(compile(program, name, "exec"), namespace)
    return namespace
