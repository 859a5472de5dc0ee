"""Time, peak memory and interference of the design methods, on the same channels.

Each row runs in a new process, and no design starts from an earlier one. Times are wall-clock and
include the certificate, but not the import of the method's libraries.
"""

import argparse
import importlib
import math
import multiprocessing
import sys
import time
from collections.abc import Iterator
from multiprocessing.connection import Connection
from typing import NamedTuple

import numpy as np

import coexist_nb as cx
from coexist_nb.alternating import limits


def _sized(users: int, antennas: int, radar: int, rate_bps: float = 5e5) -> cx.Scenario:
    return cx.Scenario(
        uplink_users=users,
        downlink_users=users,
        bs_antennas=antennas,
        user_antennas=antennas,
        radar_antennas=radar,
        rate_bps=rate_bps,
    )


class Row(NamedTuple):
    name: str
    scenario: cx.Scenario
    draws: dict[str, int]  #: for each method


class Outcome(NamedTuple):
    seconds: float
    interference_w: float  #: NaN if not feasible
    gap_db: float
    peak_mb: float


ROWS = (
    Row("defaults", cx.Scenario(), {"joint": 100, "sdp": 100, "printed": 3}),
    Row(
        "1 + 1 users, 1 stream, R = 2",
        _sized(1, 2, 2).replace(streams=1),
        {"joint": 5, "sdp": 5, "printed": 5},
    ),
    Row("100 Mbit/s", cx.Scenario(rate_bps=1e8), {"joint": 100, "sdp": 10}),
    Row("600 Mbit/s", cx.Scenario(rate_bps=6e8), {"joint": 50}),
    Row("4 + 4 users, 4 antennas, R = 24", _sized(4, 4, 24), {"joint": 20}),
    Row("20 + 20 users, 2 antennas, R = 48", _sized(20, 2, 48), {"joint": 10}),
    Row(
        "4 + 4 users, 64 antennas at the base station, 5 Mbit/s",
        _sized(4, 2, 8, 5e6).replace(bs_antennas=64),
        {"joint": 50},
    ),
    Row("defaults, ζ = 0.1", cx.Scenario(radar_to_cell_error=0.1), {"codesign": 100}),
    Row("close radar", cx.Scenario.close_radar(), {"codesign": 100}),
)


def _peak_mb() -> float:
    if sys.platform == "win32":
        return math.nan  # Windows has no `resource`.
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def _work(scenario: cx.Scenario, method: str, draws: int, pipe: Connection) -> None:
    if method in ("sdp", "printed"):
        importlib.import_module("coexist_nb.alternating.algorithm")
        limits.MOST_PRINTED_ROWS = sys.maxsize  # The time limit stands in for the size guard.
    for seed in range(draws):
        channels = cx.draw_channels(scenario, seed)
        pipe.send(None)
        started = time.perf_counter()
        if method == "codesign":
            design = cx.codesign(channels, scenario)
        else:
            design = cx.design_transceivers(channels, scenario, method)
        seconds = time.perf_counter() - started
        interference_w = design.interference_w if design.feasible else math.nan
        pipe.send(Outcome(seconds, interference_w, design.gap_db, _peak_mb()))


def outcomes(scenario: cx.Scenario, method: str, draws: int, limit_s: float) -> Iterator[Outcome]:
    """One outcome for each seed, which stops short if a design takes more than `limit_s`."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe(duplex=False)
    process = context.Process(target=_work, args=(scenario, method, draws, theirs))
    process.start()
    theirs.close()
    try:
        for _ in range(draws):
            ours.recv()
            if not ours.poll(limit_s):
                return
            yield ours.recv()
    finally:
        process.kill()
        process.join()


def _cells(found: np.ndarray, joint: np.ndarray) -> list[str]:
    """A table row from outcomes (draws, 4), compared with those of `joint` on the same seeds."""
    seconds, interference_w, gap_db, peak_mb = found.T
    is_joint, joint = found is joint, joint[: len(found)]
    ahead_db = 10 * np.log10(interference_w / joint[:, 1])
    ahead_db = ahead_db[np.isfinite(ahead_db)]
    compared = not is_joint and len(ahead_db)
    return [
        f"{np.isfinite(interference_w).sum()} of {len(found)}",
        *(f"{1e3 * time_s:.0f}" for time_s in np.percentile(seconds, [50, 95, 100])),
        f"{peak_mb.max():.0f}",
        f"{np.nanmedian(gap_db):.3f}" if np.isfinite(interference_w).any() else "",
        f"{np.median(seconds) / np.median(joint[:, 0]):.0f}×" if compared else "",
        f"{ahead_db.min():+.3f} to {ahead_db.max():+.3f}" if compared else "",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--limit", type=float, default=60, help="seconds allowed for one design")
    parser.add_argument("--most", type=int, default=100, help="draws in any row")
    parser.add_argument("--methods", nargs="+", help="only these, such as joint codesign")
    arguments = parser.parse_args()
    header = ["problem", "method", "feasible", "median (ms)", "95% (ms)", "slowest (ms)"]
    header += ["peak (MB)", "gap (dB)", "time over joint's", "interference over joint's (dB)"]
    print(f"| {' | '.join(header)} |\n|---|---|{'--:|' * (len(header) - 2)}")
    for name, scenario, methods in ROWS:
        results: dict[str, np.ndarray] = {}
        for method, draws in methods.items():
            if method not in (arguments.methods or methods):
                continue
            draws = min(draws, arguments.most)
            results[method] = np.array([*outcomes(scenario, method, draws, arguments.limit)])
            first = next(iter(results.values()))
            if len(results[method]) == draws:
                cells = _cells(results[method], first)
            else:
                ratio = arguments.limit / np.median(first[:, 0])
                cells = [
                    "stopped",
                    f"> {1e3 * arguments.limit:.0f}",
                    *[""] * 4,
                    f"> {ratio:.0f}×",
                    "",
                ]
            print(f"| {name} | `{method}` | {' | '.join(cells)} |", flush=True)
