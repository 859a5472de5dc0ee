"""Damaged files give channels or a ValueError, and never another error, a crash or a warning.

For a longer run: ``python tests/files/test_fuzz.py 20000``, with a seed after it if you like.
"""

import gzip
import io
import random
import re
import struct
import sys
import warnings
import zlib
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from file_samples import arrays, in_cells

from coexist_arrays.formats import reader_for
from coexist_arrays.variables import Matrix, load
from coexist_nb.files import load_channels, read_arrays

DATA = Path(__file__).parent / "data"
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


def compressed(content):
    """A file of one variable, compressed after the damage, so that its checksum is right."""
    body = zlib.compress(content[128:])
    return content[:128] + struct.pack("<II", 15, len(body)) + body


def matlab():
    fields = in_cells(arrays(R=3))
    fields["bs_to_radar"] = scipy.sparse.csc_array(fields["bs_to_radar"])
    fields["downlink"] = arrays()["downlink"].astype(np.complex64)
    fields |= {"note": "text", "runs": np.ones(2, [("u", float), ("v", float)])}
    scipy.io.savemat(file := io.BytesIO(), {"H": fields})
    return file.getvalue()


#: A sound file, how to damage it, and how to pack it afterwards.
TARGETS = {
    "Octave channels": ((DATA / "octave_channels.mat").read_bytes(), changed_text, bytes),
    "Octave types": ((DATA / "octave_types.mat").read_bytes(), changed_text, bytes),
    "Octave -z": (gzip.compress((DATA / "octave_channels.mat").read_bytes()), changed_bytes, bytes),
    "MATLAB -v6": (matlab(), changed_bytes, bytes),
    "MATLAB -v7": (matlab(), changed_bytes, compressed),
    "MATLAB -v7, packed": (compressed(matlab()), changed_bytes, bytes),
}


def read_all(variables):
    """Read what `load_channels` passes over. It would turn these errors into a ValueError."""
    for variable in variables:
        with suppress(ValueError, EOFError, IndexError, TypeError, struct.error, zlib.error):
            content = variable.describe()
            if not isinstance(content, Matrix):
                read_all(content.members())
            elif (value := load(variable)).dtype.kind != "U":
                assert value.shape == content.shape
                assert (value.dtype.kind == "c") == (content.dtype.kind == "c")


def outcome(content):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            load_channels(content)
            result = "loaded"
        except ValueError as error:
            assert len(str(error)) < 5000
            result = "refused"
        with suppress(ValueError):
            read_arrays(content)
        file = io.BytesIO(content)
        with suppress(ValueError, EOFError, IndexError, OSError, struct.error, zlib.error):
            with reader_for(file)(file) as variables:
                read_all(variables)
    assert not [each.message for each in caught if each.category is not UserWarning]
    return result


def fuzz(target, count, seed=0):
    (sound, change, pack), rng, outcomes = TARGETS[target], random.Random(seed), Counter()
    for _ in range(count):
        content = sound
        for _ in range(rng.choice([1, 1, 2, 4])):
            content = change(content, rng) or b" "
        outcomes[outcome(pack(content))] += 1
    return outcomes


@pytest.mark.parametrize("target", TARGETS)
def test_damage_gives_a_value_error_or_channels(target):
    sound, _, pack = TARGETS[target]
    assert outcome(pack(sound)) == ("refused" if target == "Octave types" else "loaded")
    assert fuzz(target, 120)["refused"] > 30


if __name__ == "__main__":
    for name in TARGETS:
        print(name, dict(fuzz(name, *map(int, sys.argv[1:]))), flush=True)
