"""Explorers for the built book: a grid of frames is computed now, and packed with the view."""

import base64
import gzip
import itertools
import json
import multiprocessing
import os
import sys
import time
from collections.abc import Sequence
from typing import Any

from threadpoolctl import threadpool_limits

from .controls import Control, Slider
from .figure import Json
from .frames import View, compute_frame
from .maps import dragged_sliders
from .program import NotPortable, Program
from .text import to_html

_MOST_FRAMES = 5000
_WORTH_FORKING_S = 0.5
_forked_view: View


def figure_html(frame: Json) -> str:
    """The HTML of a figure with no controls."""
    return _html({"controls": [], "frames": {"": frame}}, frame)


def explorer_html(view: View, controls: dict[str, Control], groups: Sequence[Sequence[str]]) -> str:
    """The HTML of an explorer, with a frame for each combination within each group of controls."""
    options = {name: list(control.live_options.values()) for name, control in controls.items()}
    grid = _grid(controls, groups)
    frames = _compute_frames(
        view, [{n: options[n][i] for n, i in zip(options, at, strict=True)} for at in grid]
    )
    for frame in frames:
        dragged_sliders(frame, controls)
    try:
        program = Program(view)
        python = {name: [program.literal(value) for value in options[name]] for name in options}
        source, needs = program.source, ""
    except NotPortable as lack:
        python = {name: [repr(value) for value in options[name]] for name in options}
        source, needs = "", str(lack)
    start = tuple(list(each.live_options).index(each.start) for each in controls.values())
    return _html(
        {
            "controls": [_describe(name, controls[name], python[name]) for name in controls],
            "frames": {",".join(map(str, at)): f for at, f in zip(grid, frames, strict=True)},
            "view": getattr(view, "__name__", "view"),
            "program": source,
            "needs": needs,
        },
        frames[grid.index(start)],
    )


def _grid(controls: dict[str, Control], groups: Sequence[Sequence[str]]) -> list[tuple[int, ...]]:
    """The positions to precompute. Each lists an index into every control's `live_options`."""
    positions: set[tuple[int, ...]] = set()
    for group in groups:
        axes = []
        for name, control in controls.items():
            stored = control.options if name in group else [control.start]
            axes.append([i for i, option in enumerate(control.live_options) if option in stored])
        positions.update(itertools.islice(itertools.product(*axes), _MOST_FRAMES + 1))
    if len(positions) > _MOST_FRAMES:
        raise ValueError(
            f"The grid has more than {_MOST_FRAMES} positions. Give the sliders fewer values, or "
            "use `together` to say which of them move together."
        )
    return sorted(positions)


def _describe(name: str, control: Control, python: list[str]) -> Json:
    """A control as ``static/types.d.ts`` describes it."""
    options, slider = control.live_options, isinstance(control, Slider)
    return {
        "name": name,
        "label": to_html(control.label),
        "slider": slider,
        "options": list(options),
        "keys": [str(v).removesuffix(".0") for v in options.values()] if slider else list(options),
        "python": python,
        "start": list(options).index(control.start),
    }


def _compute_frames(view: View, grid: list[dict[str, Any]]) -> list[Json]:
    """Compute frames here until that proves slow, and then on every core.

    Forked workers inherit the view with its caches and imports, so it need not be picklable.
    Forking is safe only on Linux, and other systems use one core.
    """
    global _forked_view
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else 1
    frames: list[Json] = []
    deadline = time.perf_counter() + _WORTH_FORKING_S
    with threadpool_limits(1):  # The processes fill the cores, and threads change last digits.
        while len(frames) < len(grid) and (cores == 1 or time.perf_counter() < deadline):
            frames.append(compute_frame(view, grid[len(frames)]))
        if rest := grid[len(frames) :]:
            _forked_view = view
            with multiprocessing.get_context("fork").Pool(min(cores, len(rest))) as pool:
                frames += pool.map(_forked_frame, rest)
    return frames


def _forked_frame(values: dict[str, Any]) -> Json:
    return compute_frame(_forked_view, values)


def _html(content: Json, first: Json) -> str:
    """The packed `content`. A browser without JavaScript gets the words of the `first` frame."""
    packed = base64.b64encode(gzip.compress(_share(content).encode(), mtime=0)).decode()
    return (
        f'<div class="cx-figure tex2jax_ignore mathjax_ignore" data-packed="{packed}">'
        f"<noscript>This figure needs JavaScript. {first.get('alt', '')} "
        f"{first.get('caption', '')}</noscript></div>"
    )


def _share(content: Json) -> str:
    """JSON that lists each distinct list or dict once, with `content` itself last.

    Inside an entry, ``[i]`` stands for entry i. Frames share most of their axes and curves, and
    gzip, which looks back only 32 kB, leaves a page of long curves tens of times larger.
    """
    entries: dict[str, int] = {}

    def refer(node: Any) -> Any:
        if isinstance(node, dict):
            node = {key: refer(child) for key, child in node.items()}
        elif isinstance(node, list | tuple):
            node = [refer(child) for child in node]
        else:
            return node
        text = json.dumps(node, separators=(",", ":"), allow_nan=False)
        return [entries.setdefault(text, len(entries))]

    refer(content)
    return f"[{','.join(entries)}]"
