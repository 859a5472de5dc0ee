"""How long many sets of channels take to load, and how much memory.

Run it with ``python -m benchmarks.files``. The sets have the default size.
"""

import statistics
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import h5py
import numpy as np
import scipy.io

import coexist_nb as cx

COUNTS, REPEATS = (1_000, 10_000), 3


def _hdf5(sets: list[cx.Channels], path: Path) -> None:
    with h5py.File(path, "w") as file:
        for name in vars(sets[0]):
            file[name] = np.stack([getattr(each, name) for each in sets], axis=-1)


def _structs(sets: list[cx.Channels], path: Path) -> None:
    fields = [(name, object) for name in vars(sets[0])]
    runs = np.array([tuple(vars(each).values()) for each in sets], fields)
    scipy.io.savemat(path, {"H": runs}, do_compression=True)


FORMS: dict[str, tuple[str, Callable[[list[cx.Channels], Path], None]]] = {
    "`.npz` from `save_channels`": (".npz", cx.save_channels),
    "`.mat` from `save_channels`": (".mat", cx.save_channels),
    "HDF5, with the sets last": (".h5", _hdf5),
    "`.mat` with a struct for each set": (".mat", _structs),
}


def _cost(path: Path, sets: list[cx.Channels]) -> str:
    """The median time, and the peak of the memory that loading adds."""
    seconds = []
    for _ in range(REPEATS):
        started = time.perf_counter()
        cx.load_channel_sets(path)
        seconds.append(time.perf_counter() - started)
    tracemalloc.start()
    loaded = cx.load_channel_sets(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    if loaded != sets:
        raise RuntimeError(f"{path.name} did not give the sets that were saved.")
    return f"{statistics.median(seconds):.2f} | {peak / 1e6:.1f}"


def main() -> None:
    sets = [cx.draw_channels(cx.Scenario(), seed) for seed in range(max(COUNTS))]
    columns = [f"{count:,} sets ({unit})" for count in COUNTS for unit in ("s", "MB")]
    print(f"| file | {' | '.join(columns)} |\n|---|{'--:|' * len(columns)}")
    with tempfile.TemporaryDirectory() as folder:
        for label, (suffix, write) in FORMS.items():
            path, costs = Path(folder, "sets").with_suffix(suffix), []
            for count in COUNTS:
                write(sets[:count], path)
                costs.append(_cost(path, sets[:count]))
            print(f"| {label} | {' | '.join(costs)} |", flush=True)


if __name__ == "__main__":
    main()
