"""The speed and the results of designs and co-designs, beside those of an earlier commit.

Run it with ``python -m benchmarks.release [COMMIT]``. Both versions run in this process, and take
turns on each draw, so that a busy machine slows them alike. Times are those of the processor.
"""

import argparse
import importlib
import math
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from types import ModuleType
from unittest.mock import patch

import numpy as np

import coexist_nb as cx

RELEASE = "b3616a9"
_CLOSE = {"rate_bps": 1e8, "radar_distance_m": 20}
#: The function, and changes to the default scenario.
CASES: dict[str, tuple[str, dict[str, float]]] = {
    "defaults": ("design_transceivers", {}),
    "close radar": ("design_transceivers", _CLOSE),
    "100 Mbit/s": ("design_transceivers", {"rate_bps": 1e8}),
    "co-design": ("codesign", _CLOSE),
}


def package_at(commit: str, folder: Path) -> ModuleType:
    """`coexist_nb` and its libraries as they were at `commit`, imported beside today's."""
    archive = folder / "source.zip"
    command = ["git", "archive", f"--output={archive}", commit]
    if subprocess.run(command, cwd=Path(__file__).parents[1], check=False).returncode:
        sys.exit(f"git could not unpack the commit {commit!r}.")
    shutil.unpack_archive(archive, folder)
    paths = [str(each) for each in (folder, *folder.glob("libs/*"))]
    with patch.dict(sys.modules), patch.object(sys, "path", paths + sys.path):
        for name in [name for name in sys.modules if name.startswith("coexist_")]:
            del sys.modules[name]
        return importlib.import_module("coexist_nb")


def timed(package: ModuleType, case: str, seed: int) -> tuple[float, float]:
    """One design's milliseconds, and its interference or loss in dB, or NaN if not feasible."""
    function, changes = CASES[case]
    scenario = package.Scenario(**changes)
    channels = package.draw_channels(scenario, seed)
    started = time.process_time()
    design = getattr(package, function)(channels, scenario)
    milliseconds = 1e3 * (time.process_time() - started)
    if not design.feasible:
        return milliseconds, math.nan
    cost = 1 / design.mean_snr if function == "codesign" else design.interference_w
    return milliseconds, 10 * math.log10(cost)


def compare(earlier: ModuleType, case: str, seeds: range) -> list[str]:
    """The cells of one row."""
    packages, found = (earlier, cx), np.empty((2, len(seeds), 2))
    for package in packages:
        timed(package, case, seeds[0])  # The first design fills the caches.
    for draw, seed in enumerate(seeds):
        for version in (0, 1) if draw % 2 else (1, 0):
            found[version, draw] = timed(packages[version], case, seed)
    milliseconds, decibels = found[..., 0], found[..., 1]
    was, now = np.isfinite(decibels)
    change = (decibels[1] - decibels[0])[was & now]
    times = np.percentile(milliseconds, [50, 95], axis=1)
    return [
        *(cell for old, new in times for cell in (f"{old:.1f} → {new:.1f}", f"{old / new:.2f}×")),
        f"{was.sum()} → {now.sum()}",
        f"{(was & ~now).sum()}",
        f"{change.mean():+.3f}" if len(change) else "",
        f"{change.min():+.3f} to {change.max():+.3f}" if len(change) else "",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.release", description=__doc__)
    parser.add_argument("commit", nargs="?", default=RELEASE)
    parser.add_argument("--draws", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES)
    arguments = parser.parse_args()
    if arguments.draws < 1 or arguments.first_seed < 0:
        parser.error("--draws must be at least 1, and --first-seed at least 0")
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.draws)
    header = ["problem", "median (ms)", "faster", "95% (ms)", "faster", "feasible", "lost"]
    header += ["worse by: mean (dB)", "range (dB)"]
    with tempfile.TemporaryDirectory() as folder:
        earlier = package_at(arguments.commit, Path(folder))
        print(f"| {' | '.join(header)} |\n|---|{'--:|' * (len(header) - 1)}")
        for case in arguments.cases:
            print(f"| {case} | {' | '.join(compare(earlier, case, seeds))} |", flush=True)


if __name__ == "__main__":
    main()
