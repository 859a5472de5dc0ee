"""Files with only some of the arrays, in the layouts that people use, and what loading them gives.

For the counts over a larger grid: ``python tests/files/partial_layouts.py 1000``.
"""

import ast
import random
import re
import sys
import warnings
from collections import Counter
from typing import NamedTuple

import numpy as np
from file_samples import AXES, arrays, as_matlab, cell
from file_writers import mat, npz

import coexist_nb as cx

SUBSETS = [
    ["downlink"],
    ["uplink"],
    ["uplink", "downlink"],
    ["uplink", "downlink", "cross"],
    ["uplink", "downlink", "self_interference", "cross"],
    ["downlink", "bs_to_radar"],
    ["uplink", "uplink_to_radar"],
]
#: The order of the axes. "r" and "c" are a matrix's rows and columns, and a cell array has the axes
#: before "|". An array skips the letters that it does not have.
ORDERS = [
    *("SJKrc", "JKrcS", "JKSrc", "SrcJK", "rcJKS", "rcSJK", "SJrKc", "JrKcS"),
    *("JK|rcS", "JK|Src", "SJK|rc", "JKS|rc", "S|JKrc", "S|rcJK"),
]
TRANSPOSED = [(), (), ("downlink",), tuple(AXES)]


class Case(NamedTuple):
    names: list[str]
    order: str
    transposed: tuple[str, ...]
    squeezed: bool
    matlab: bool
    K: int
    J: int
    user_antennas: int
    bs_antennas: int
    sets: int

    @property
    def scenario(self):
        antennas = {"user_antennas": self.user_antennas, "bs_antennas": self.bs_antennas}
        return cx.Scenario(uplink_users=self.K, downlink_users=self.J, **antennas)

    @property
    def truth(self):
        """Each array, behind an axis of sets."""
        M, M0 = self.user_antennas, self.bs_antennas
        fields = arrays(K=self.K, J=self.J, M=M, N=M, M0=M0, N0=M0)
        return {
            name: np.add.outer(1000 * np.arange(self.sets), fields[name]) for name in self.names
        }

    @property
    def hides_a_transposition(self):
        """Whether a square matrix is transposed, which no shape can show."""
        shapes = [H.shape[-2:] for name, H in self.truth.items() if name in self.transposed]
        return any(rows == columns > 1 for rows, columns in shapes)

    @property
    def file(self):
        stored = {name: self._stored(name, array) for name, array in self.truth.items()}
        return mat(stored) if self.matlab or "|" in self.order else npz(stored)

    def _stored(self, name, array):
        letters = (
            "S" + "".join(AXES[name].split()[:-2]) + ("cr" if name in self.transposed else "rc")
        )
        if self.sets == 1:
            letters, array = letters[1:], array[0]
        array = array.transpose([letters.index(a) for a in self.order if a in letters])
        outer = sum(a in letters for a in self.order.rpartition("|")[0])
        if not outer:
            return self._trimmed(array)
        matrices = [self._trimmed(array[at]) for at in np.ndindex(array.shape[:outer])]
        return cell(matrices, array.shape[:outer])

    def _trimmed(self, array):
        if self.squeezed:  # MATLAB's `squeeze` makes a column of a vector.
            array = array.squeeze()
            return array.reshape(-1, 1) if self.matlab and array.ndim < 2 else array
        return as_matlab({"": array})[""] if self.matlab else array


def cases(count, seed=0):
    rng = random.Random(seed)
    for _ in range(count):
        layout = map(rng.choice, (SUBSETS, ORDERS, TRANSPOSED, [False, True], [False, True]))
        K = rng.choice([1, 2, 3, 4])
        sizes = [K], [K, K, 1, 2, 3, 4], [1, 1, 2], [2, 4, 4, 8], [1, 1, 1, 2, 4, 10, 40]
        yield Case(*layout, *map(rng.choice, sizes))


def attempt(case, scenario, **options):
    """Whether the values are right (None if the file is refused), and what was said."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            sets = cx.load_channel_sets(case.file, draw_missing=scenario, **options)
        except ValueError as error:
            return None, str(error)
    same = (np.array_equal([getattr(s, name) for s in sets], H) for name, H in case.truth.items())
    return all(same), "\n".join(str(each.message) for each in caught)


def offers(message):
    return [ast.literal_eval(axes) for axes in re.findall(r"axes=(\{[^{}.]*\})", message)]


def outcome(case, scenario):
    right, said = attempt(case, scenario)
    if right:
        return "right, with a warning" if said else "right"
    if not said:
        return "wrong in silence"
    named = any(attempt(case, scenario, axes=axes)[0] for axes in offers(said))
    return f"{'refused' if right is None else 'warned'}, {'with' if named else 'without'} the axes"


if __name__ == "__main__":
    grid = [case for case in cases(*map(int, sys.argv[1:])) if not case.hides_a_transposition]
    print(Counter(outcome(case, case.scenario) for case in grid))
