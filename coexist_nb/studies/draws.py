"""One draw of a sweep, as any process runs it."""

import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg  # noqa: F401 - loads SciPy's own BLAS, so that its threads can be limited too

from ..channels import Channels
from ..common.threads import ONE_THREAD
from ..design.codesign import codesign
from ..design.result import Design
from ..design.transceivers import RECALL, design_transceivers
from ..propagation import draw_channels
from ..scenario import Scenario
from .cache import DrawDesigns, Entries
from .measurements import row_of, summarise


class Draw(NamedTuple):
    """A piece of work."""

    point: int
    seed: int
    scenario: Scenario
    designs: Entries | None = None  #: from the cache, or None if the sweep has none
    channels: Channels | None = None  #: the reader's own, in place of a random draw


class Outcome(NamedTuple):
    """What became of a draw."""

    point: int
    seed: int
    rows: str = "[]"  #: as JSON, so that they are plain data wherever the draw ran
    error: str | None = None
    designs: Entries = {}  #: those that it made, for the cache


class Job(NamedTuple):
    """What to do with every draw."""

    measure: Callable[..., Any]
    options: Sequence[Mapping[str, Any]]  #: for each point
    takes_seed: bool

    def run(self, draw: Draw) -> Outcome:
        """Measure the channels, which are drawn unless given. Only an interrupt is raised."""
        options = {**self.options[draw.point], **({"seed": draw.seed} if self.takes_seed else {})}
        designs = DrawDesigns(draw.designs or {})
        before = RECALL.set(None if draw.designs is None else designs.recall)
        outcome = Outcome(draw.point, draw.seed, designs=designs.made)
        try:
            with ONE_THREAD.held():
                channels = draw.channels or draw_channels(draw.scenario, draw.seed)
                result = self.measure(channels, draw.scenario, **options)
                if self.measure in (design_transceivers, codesign):  # They have just certified it.
                    result = row_of(result, channels, draw.scenario)
                elif isinstance(result, Design):
                    result = summarise(result, channels, draw.scenario)
            return outcome._replace(rows=_as_json(result))
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # noqa: BLE001 - a panic in a Rust solver is no Exception
            return outcome._replace(error=f"{type(error).__name__}: {error}")
        finally:
            RECALL.reset(before)


def _as_json(result: Any) -> str:
    rows = result if isinstance(result, list | tuple) else [result]
    if not all(isinstance(row, Mapping) for row in rows):
        raise ValueError(
            f"measure must return a dict or a list of dicts, or a Design, got {result!r:.60}."
        )
    return json.dumps([dict(row) for row in rows], default=_plain)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.astype(float).tolist() if value.dtype.kind == "f" else value.tolist()
    raise ValueError(f"measure must give real numbers, text or arrays of them, got {value!r:.60}.")
