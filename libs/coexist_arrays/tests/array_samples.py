"""Small files in memory, about a camera: `frames` is P × H × W, and `mask` is H × W."""

import gzip
import io
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np
from scipy.io import savemat

from coexist_arrays import Selection, open_file
from coexist_arrays.formats import reader_for

DATA = Path(__file__).parent / "data"
FRAMES = np.arange(24).reshape(2, 3, 4) * (1 + 2j)
SCAN = {"frames": FRAMES, "mask": np.eye(3, 4)}


def sample(name):
    content = (DATA / name).read_bytes()
    return gzip.decompress(content) if name.endswith(".gz") else content


def written(save, *args, **options):
    save(file := io.BytesIO(), *args, **options)
    return file.getvalue()


def mat(variables, compressed=True):
    return written(savemat, variables, do_compression=compressed)


def npz(variables):
    return written(np.savez_compressed, **variables)


def hdf5(fill, matlab=False, **options):
    """The file that `fill` makes of its root group."""
    options |= {"userblock_size": 512} if matlab else {}
    with h5py.File(file := io.BytesIO(), "w", **options) as root:
        fill(root)
    return b"MATLAB 7.3" + file.getvalue()[10:] if matlab else file.getvalue()


def cell(items, shape):
    return np.fromiter(items, object).reshape(shape)


@contextmanager
def top(content):
    """The top-level variables by name, as the format's reader describes them."""
    file = io.BytesIO(content)
    with reader_for(file)(file) as variables:
        yield {variable.name: variable for variable in variables}


def select(source, keys=tuple(SCAN), **options):
    """These arrays, and no other."""
    with open_file(source) as contents:
        selection = Selection(contents, keys, keys, **options)
        selection.require(keys)
        return selection.arrays()


def is_scan(found):
    return all(np.array_equal(found[name], array) for name, array in SCAN.items())
