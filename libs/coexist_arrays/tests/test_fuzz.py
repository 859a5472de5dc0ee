"""Damaged files give arrays or a ValueError, and never another error, a crash or a warning.

For a longer run: ``python libs/coexist_arrays/tests/test_fuzz.py 20000``, with a seed after it if
you like, and then the names of some targets.
"""

import faulthandler
import gzip
import io
import json
import random
import re
import struct
import subprocess
import sys
import warnings
import zlib
from collections import Counter
from contextlib import suppress
from functools import partial

import h5py
import numpy as np
import pytest
import scipy.sparse
from array_samples import FRAMES, SCAN, cell, hdf5, mat, sample, select, top

from coexist_arrays import read_arrays
from coexist_arrays.axes import Matcher, Schema, misfit, stacked
from coexist_arrays.variables import Matrix, load

SCHEMA = Schema({"frames": "PHW", "mask": "HW"}, down="P")
WORDS = b"0 -1 1e999 NaN NA 99999999999999999999 4000 1.5 ( , # cell struct string float".split()
INTEGERS = [0, 1, 2, 4, 5, 6, 7, 9, 14, 15, 17, 0x805, 0x807, 0x40005, 0x7F800001, 2**31, 2**32 - 1]


def changed_bytes(content, rng):
    at, span = rng.randrange(len(content)), rng.choice([1, 1, 4, 8, 64])
    word = at - at % 4
    return rng.choice(
        [
            content[:at] + bytes([content[at] ^ 1 << rng.randrange(8)]) + content[at + 1 :],
            content[:at] + rng.randbytes(span) + content[at + span :],
            *[content[:word] + struct.pack("<I", rng.choice(INTEGERS)) + content[word + 4 :]] * 3,
            content[:at] + content[at + span :],
            content[: at + 1],
        ]
    )


def changed_text(content, rng):
    pieces = re.split(rb"([\w.]+)" if rng.random() < 0.5 else rb"(\n)", content)
    at = rng.randrange(len(pieces))
    pieces[at] = rng.choice([b"", rng.choice(WORDS), rng.choice(pieces), pieces[at] * 2])
    return changed_bytes(content, rng) if rng.random() < 0.3 else b"".join(pieces)


def changed_in_place(content, rng):
    """HDF5 is mostly zeros, and holds addresses, so that any shift would spoil all of it."""
    at = rng.choice([found.start() for found in re.finditer(rb"[^\0]", content)])
    new = rng.choice([[content[at] ^ 1 << rng.randrange(8)], [0], [255], rng.randbytes(4)])
    at += rng.choice([0, 0, 1, 4])  # The higher bytes of a number.
    return content[:at] + bytes(new) + content[at + len(new) :]


def compressed(content):
    """A file of one variable, compressed after the damage, so that its checksum is right."""
    body = zlib.compress(content[128:])
    return content[:128] + struct.pack("<II", 15, len(body)) + body


def matlab():
    fields = {"frames": cell([FRAMES[0], FRAMES[1].astype(np.complex64)], (1, 2))}
    fields |= {"mask": scipy.sparse.csc_array(SCAN["mask"] * 1j), "note": "text", "axes": FRAMES}
    return mat({"H": fields | {"runs": np.ones(2, [("u", float), ("v", float)])}}, compressed=False)


def plain_hdf5(root):
    root.create_dataset("scan/frames", data=FRAMES, chunks=(1, 3, 4), compression="gzip")
    root.update({"scan/mask": SCAN["mask"], "unit": np.bytes_("lux"), "note": "any length"})


def matlab_hdf5(root):
    def marked(item, kind, **attributes):
        item.attrs.update(MATLAB_class=np.bytes_(kind), **attributes)
        return item

    def variable(name, array, kind="double", **attributes):
        return marked(root.create_dataset(name, data=array), kind, **attributes)

    records = [frame.T.copy().view([("real", "f8"), ("imag", "f8")]) for frame in FRAMES]
    cells = [[variable(f"#refs#/{index}", each).ref] for index, each in enumerate(records)]
    variable("frames", np.array(cells, h5py.ref_dtype), "cell")
    mask = marked(root.create_group("mask"), "double", MATLAB_sparse=np.uint64(3))
    mask.update(data=np.ones(3), ir=np.uint64([0, 1, 2]), jc=np.uint64([0, 1, 2, 3, 3]))
    variable("extra/note", np.uint16([[97], [98]]), "char")
    variable("extra/none", np.uint64([0, 3]), MATLAB_empty=np.uint8(1))


#: What stands for the two arrays in Octave's samples, and their other variables that are used.
IN_OCTAVE = {"complex_axes": "frames", "matrix": "mask"}
IN_OCTAVE |= {name: name for name in ("sparse_complex", "nested", "range", "text", "no_cells")}


def octave_hdf5(root):
    with h5py.File(io.BytesIO(sample("octave_types.h5.gz"))) as types:
        for name, new_name in IN_OCTAVE.items():
            types.copy(name, root, new_name)


OCTAVE = sample("octave_types.mat")
for old, new in IN_OCTAVE.items():
    OCTAVE = OCTAVE.replace(f"# name: {old}\n".encode(), f"# name: {new}\n".encode())

#: A sound file, how to damage it, and how to pack it afterwards.
TARGETS = {
    "Octave": (OCTAVE, changed_text, bytes),
    "Octave -z": (gzip.compress(OCTAVE, mtime=0), changed_bytes, bytes),
    "MATLAB -v6": (matlab(), changed_bytes, bytes),
    "MATLAB -v7": (matlab(), changed_bytes, compressed),
    "MATLAB -v7, packed": (compressed(matlab()), changed_bytes, bytes),
}
HDF5_TARGETS = {
    "HDF5": (hdf5(plain_hdf5), changed_in_place, bytes),
    "MATLAB -v7.3": (hdf5(matlab_hdf5, matlab=True), changed_in_place, bytes),
    "Octave -hdf5": (hdf5(octave_hdf5), changed_in_place, bytes),
}
#: What decoders raise. The public functions turn these into a ValueError.
DAMAGE = (ValueError, EOFError, LookupError, TypeError, struct.error, zlib.error)
DAMAGE += (OSError, OverflowError, RuntimeError, AttributeError)  # These come from h5py.


def read_all(variables):
    """Read what the selection passes over, and hold each array to its description."""
    for variable in variables:
        with suppress(*DAMAGE):
            content = variable.describe()
            if not isinstance(content, Matrix):
                read_all(content.members())
            elif (value := load(variable)).dtype.kind != "U":
                assert value.shape == content.shape
                assert (value.dtype.kind == "c") == (content.dtype.kind == "c")


def match(content):
    matcher = Matcher(SCHEMA, {name: stacked(name, v) for name, v in select(content).items()})
    if not (matches := matcher.matches({})):
        raise ValueError(misfit(matcher))
    for name, stored in matcher.stored.items():
        assert matches[0].array(name, stored).size == stored.array.size


def outcome(content):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            match(content)
            result = "loaded"
        except ValueError as error:
            assert len(str(error)) < 5000
            result = "refused"
        with suppress(ValueError):
            read_arrays(content)
        with suppress(*DAMAGE), top(content) as variables:
            read_all(variables.values())
    assert not [each.message for each in caught if each.category is not UserWarning]
    return result


def damaged(target, count, seed=0):
    (sound, change, pack), rng = (TARGETS | HDF5_TARGETS)[target], random.Random(seed)
    assert outcome(pack(sound)) == "loaded"
    for _ in range(count):
        content = sound
        for _ in range(rng.choice([1, 1, 2, 4])):
            content = change(content, rng) or b" "
        yield pack(content)


@pytest.mark.parametrize("target", TARGETS)
def test_damage_gives_a_value_error_or_arrays(target):
    assert Counter(map(outcome, damaged(target, 120)))["refused"] > 20


def test_damaged_hdf5_gives_a_value_error_or_arrays():
    """HDF5's own C library reads these, so they get a process that may crash or be stopped."""
    command = [sys.executable, __file__, "40", "0", *HDF5_TARGETS]
    run = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert run.returncode == 0, run.stdout + run.stderr
    outcomes = dict(map(json.loads, run.stdout.splitlines()))
    assert all(
        outcomes[target]["refused"] > 5 < outcomes[target]["loaded"] for target in HDF5_TARGETS
    )


def main(count, seed="0", *targets):
    faulthandler.enable()
    restart_clock = partial(faulthandler.dump_traceback_later, 30, exit=True)  # It ends C's loops.
    restart_clock()
    for target in targets or TARGETS | HDF5_TARGETS:
        outcomes = Counter()
        for content in damaged(target, int(count), int(seed)):
            restart_clock()
            outcomes[outcome(content)] += 1
        print(json.dumps([target, outcomes]), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
