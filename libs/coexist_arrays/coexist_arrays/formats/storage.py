"""Ways to store complex numbers, sparse matrices and struct arrays that several formats share."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..variables import Array, Cells, Shape, Struct, TooLarge, Variable

MAX_MEMBERS = 500_000  #: variables, fields or cells that a reader lists at once
MISMATCH = "an array's data does not match its header"

_PART_NAMES = [("r", "i"), ("re", "im"), ("real", "imag"), ("real", "imaginary"), ("i", "q")]


def check_members(count: int) -> None:
    """Refuse to list more than the limit."""
    if count > MAX_MEMBERS:
        raise TooLarge(
            f"it has more than the limit of {MAX_MEMBERS:,} variables, fields "
            "and cells. Save fewer, larger arrays"
        )


def from_parts(real: Array, imag: Array, dtype: np.dtype[Any]) -> Array:
    """``real + 1j * imag``, but an infinite part leaves the other as it is."""
    numbers = np.empty(real.shape, dtype)
    with np.errstate(all="ignore"):
        numbers.real, numbers.imag = real, imag
    return numbers


def _parts(dtype: np.dtype[Any]) -> list[str]:
    """The names of the real and the imaginary field, if a record has those two and no more."""
    names = {name.lower(): name for name in dtype.names or () if dtype[name].kind in "iuf"}
    if len(dtype.names or ()) != 2 or dtype.itemsize > 32:
        return []
    return [names[name] for pair in _PART_NAMES if set(pair) == set(names) for name in pair]


def joined_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """The type of what :func:`joined` gives."""
    if not (parts := _parts(dtype)):
        return dtype
    single = all(dtype[part].char in "ef" for part in parts)
    return np.dtype(np.complex64 if single else complex)


def joined(array: Array) -> Array:
    """Records of a real and an imaginary field as complex numbers. Any other array as it is."""
    if not (parts := _parts(array.dtype)):
        return array
    return from_parts(array[parts[0]], array[parts[1]], joined_type(array.dtype))


def from_entries(shape: Shape, rows: Array, columns: Array, values: Array) -> Array:
    """The dense matrix with these values at these places, which count from 0."""
    for places, size in zip((rows, columns), shape, strict=True):
        inside = places.shape == values.shape and ((0 <= places) & (places < size)).all()
        if not inside or (places % 1).any():
            raise ValueError("a sparse matrix has an entry outside its shape")
    matrix = np.zeros(shape, values.dtype)
    with np.errstate(all="ignore"):
        np.add.at(matrix, (rows.astype(int), columns.astype(int)), values)
    return matrix


def from_columns(shape: Shape, rows: Array, starts: Array, values: Array) -> Array:
    """The same, if column j has the entries from ``starts[j]`` up to ``starts[j + 1]``.

    SciPy's own check of `starts` lets some through that make it read outside the arrays.
    """
    ordered = len(starts) == shape[1] + 1 and starts[0] == 0 and (starts[:-1] <= starts[1:]).all()
    if not (ordered and starts[-1] <= len(values)):
        raise ValueError(MISMATCH)
    columns = np.repeat(np.arange(shape[1]), np.diff(starts.astype(int)))
    return from_entries(shape, rows[: len(columns)], columns, values[: len(columns)])


def struct_array(fields: Mapping[str, object], shape: Shape = (1, 1)) -> Struct:
    """A struct array that is stored as one cell array for each field.

    `shape` is for one that has no fields.
    """
    columns = [field for field in fields.values() if isinstance(field, Cells)]
    shape = columns[0].shape if columns else shape

    def members() -> Iterator[Variable]:
        if [column.shape for column in columns] != [shape] * len(fields):
            raise ValueError("the fields of a struct array differ in shape")
        for element in zip(*(column.members() for column in columns), strict=True):
            for name, member in zip(fields, element, strict=True):
                yield member._replace(name=name)

    return Struct(shape, list(fields), members)
