"""Variables of a MATLAB file of versions 5 to 7.

SciPy cannot be given the file. `loadmat` crashes the interpreter on a damaged type code and reads a
struct or a cell array whole, and `whosmat` does not look inside them. So this module walks the
headers. NumPy takes numbers as they are stored, and SciPy decodes text, one array at a time.
"""

import io
import math
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from itertools import cycle, islice
from typing import IO, Any, NamedTuple

import numpy as np

from ..variables import MAX_ENTRIES, Array, Cells, Matrix, Shape, Struct, Variable, not_numeric
from .inflating import Inflater
from .storage import MAX_MEMBERS, MISMATCH, check_members, from_columns, from_parts

_FILE_HEADER_BYTES, _USUAL_HEADER_BYTES = 128, 128
_LONGEST_NAME_BYTES, _LONGEST_FIELD_LIST_BYTES = 1 << 12, 1 << 22
# Types of data element.
_INT8, _UINT8, _INT32, _UINT32, _MATRIX, _COMPRESSED = 1, 2, 5, 6, 14, 15
_NUMBERS = dict(zip((1, 2, 3, 4, 5, 6, 7, 9, 12, 13), "bBhHiIfdqQ", strict=True))
_PLAIN_DATA = {*_NUMBERS, 16, 17, 18}
# Classes of array.
_CELL, _STRUCT, _CHAR, _SPARSE, _DOUBLE, _SINGLE, _OPAQUE = 1, 2, 4, 5, 6, 7, 17
_NUMERIC = dict(zip(range(6, 16), "dfbBhHiIqQ", strict=True))
_COMPLEX_FLAG = 0x800

_Element = tuple[int, bytes]  # Its type and its data.


class _Stream:
    """The data elements in a span of the file, which `inflater` unpacks if they are compressed."""

    def __init__(
        self, file: IO[bytes], start: bytes, span: range, inflater: Inflater | None = None
    ) -> None:
        self._file, self._span, self.inflater = file, span, inflater
        # The file's header, `start`, shows the byte order and names the program that wrote it.
        self.order, self.by_octave = "<" if start.endswith(b"IM") else ">", b"Octave" in start
        self.position = 0

    def read(self, count: int) -> bytes:
        if self.inflater:
            data = self.inflater.read(self._span, self.position, count)
        else:
            self._file.seek(self._span.start + self.position)
            data = self._file.read(len(self._span[self.position : self.position + count]))
        if len(data) < count:
            raise EOFError("the data ends early")
        self.position += count
        return data

    def verify(self, length: int) -> None:
        if self.inflater:
            self.inflater.verify(self._span, length)

    def tag(self) -> tuple[int, int, int]:
        """The next element's type, its size, and its size with padding."""
        kind, size = struct.unpack(f"{self.order}II", self.read(8))
        if kind >> 16:  # Up to four bytes of data share their tag's eight bytes.
            self.position -= 4
            return kind & 0xFFFF, kind >> 16, 4
        return kind, size, size + -size % 8

    def element(self, most_bytes: int = _LONGEST_NAME_BYTES) -> _Element:
        """The next element, which must hold plain numbers or text."""
        kind, size, padded = self.tag()
        if kind not in _PLAIN_DATA or size > min(most_bytes, padded):
            raise ValueError(MISMATCH)
        return kind, self.read(padded)[:size]

    def integers(self) -> tuple[int, ...]:
        data = self.element()[1]
        return struct.unpack(f"{self.order}{len(data) // 4}I", data)


class _Header(NamedTuple):
    flags: tuple[int, ...]
    shape: Shape
    name: str
    body: range  #: where the rest of the array lies in its stream
    outer_end: int  #: where the top-level variable ends

    @property
    def matlab_class(self) -> int:
        return self.flags[0] & 0xFF

    @property
    def dtype(self) -> np.dtype[Any]:
        if self.matlab_class == _CHAR:
            return np.dtype("U1")
        if self.flags[0] & _COMPLEX_FLAG:
            return np.dtype("F" if self.matlab_class == _SINGLE else "D")
        return np.dtype(_NUMERIC.get(self.matlab_class, "d"))


@contextmanager
def variables(file: IO[bytes]) -> Iterator[list[Variable]]:
    """The top-level variables."""
    start = file.read(_FILE_HEADER_BYTES)
    check_members(sum(1 for _ in islice(_spans(file, start), MAX_MEMBERS + 1)))
    found, inflater = [], Inflater(file)
    glance = Inflater(file, _USUAL_HEADER_BYTES)  # It unpacks little more than the headers.
    for span, compressed in _spans(file, start):
        stream = _Stream(file, start, span, glance if compressed else None)
        if (header := _header(stream)).name:
            found.append(_variable(stream, header, header.name))
        stream.inflater = inflater if compressed else None
    yield found


def _spans(file: IO[bytes], file_header: bytes) -> Iterator[tuple[range, bool]]:
    """Where each top-level variable lies, and whether it is compressed."""
    length = file.seek(0, io.SEEK_END)
    stream, start = _Stream(file, file_header, range(length)), _FILE_HEADER_BYTES
    while start < length:
        stream.position = start
        kind, size, _ = stream.tag()
        compressed, end = kind == _COMPRESSED, start + 8 + size
        if not compressed and stream.by_octave:
            stream.position = start
            with suppress(ValueError, IndexError):  # Damage matters only where it is read.
                end = _end(stream, _header(stream))
        if end > length:
            raise EOFError("the data ends early")
        yield range(start + 8 * compressed, end), compressed
        start = end


def _header(stream: _Stream, outer_end: int = 0) -> _Header:
    kind, size, padded = stream.tag()
    end = stream.position + (size if stream.by_octave else padded)
    if kind != _MATRIX:
        raise ValueError("an array has no header")
    if size == 0:  # MATLAB's short form of [] within a cell array or a struct.
        return _Header((_DOUBLE, 0), (0, 0), "", range(end, end), outer_end or end)
    flags = stream.integers()
    shape = () if flags[0] & 0xFF == _OPAQUE else stream.integers()
    name = stream.element()[1].decode("latin-1")
    return _Header(flags, shape, name, range(stream.position, end), outer_end or end)


def _end(stream: _Stream, header: _Header) -> int:
    """Where an array really ends.

    Octave declares 4 bytes too many for a text of 3 or 4 characters in several rows, and so for
    every cell array and struct around that text. In its files, the arrays within are counted off.
    """
    if not stream.by_octave:
        return header.body.stop
    count, passed = 1, 0
    while True:
        stream.position = header.body.start
        if header.matlab_class in (_CELL, _STRUCT):
            width = len(_field_names(stream)) if header.matlab_class == _STRUCT else 1
            count += width * math.prod(header.shape)
            check_members(count - 1)
        else:  # A true size is a multiple of 8.
            stream.position = header.body.stop - len(header.body) % 8
        if (passed := passed + 1) == count:
            return stream.position
        header = _header(stream)


def _field_names(stream: _Stream) -> list[str]:
    width = max(stream.integers()[0], 1)
    text = stream.element(_LONGEST_FIELD_LIST_BYTES)[1].decode("latin-1")
    check_members(len(text) // width)
    return [text[i : i + width].partition("\0")[0] for i in range(0, len(text), width)]


def _variable(stream: _Stream, header: _Header, name: str) -> Variable:
    return Variable(name, partial(_describe, stream, header))


def _describe(stream: _Stream, header: _Header) -> Matrix | Cells | Struct:
    kind, shape = header.matlab_class, header.shape
    if kind == _CELL:
        return Cells(shape, partial(_members, stream, header, [""]))
    if kind == _STRUCT:
        stream.position = header.body.start
        fields = _field_names(stream)
        rest = header._replace(body=range(stream.position, header.body.stop))
        return Struct(shape, fields, partial(_members, stream, rest, fields))
    if kind not in (_CHAR, _SPARSE, *_NUMERIC):
        raise not_numeric("object")
    return Matrix(shape, header.dtype, partial(_read, stream, header))


def _members(stream: _Stream, header: _Header, names: Sequence[str]) -> Iterator[Variable]:
    """One member for each of `names`, for each element in turn."""
    position, count = header.body.start, len(names) * math.prod(header.shape)
    check_members(count)
    declared_end = position
    for name in islice(cycle(names), count):
        stream.position = position
        member = _header(stream, header.outer_end)
        declared_end += member.body.stop - position
        position = _end(stream, member)
        yield _variable(stream, member, name)
    # A lone struct has no count that could be wrong, so its size need not be right.
    if declared_end != header.body.stop and (header.matlab_class == _CELL or count != len(names)):
        raise ValueError(MISMATCH)
    stream.verify(header.outer_end)


def _read(stream: _Stream, header: _Header) -> Array:
    sparse, is_complex = header.matlab_class == _SPARSE, bool(header.flags[0] & _COMPLEX_FLAG)
    # A sparse matrix has two lists of indices as well, and may have room for more than it holds.
    count = 1 + is_complex + 2 * sparse if header.body else 0
    most_bytes = 8 * (1 + (MAX_ENTRIES if sparse else math.prod(header.shape)))
    end = _end(stream, header)
    stream.position = header.body.start
    data = [stream.element(most_bytes) for _ in range(count)]
    if stream.position != end or not (data or 0 in header.shape):
        raise ValueError(MISMATCH)
    stream.verify(header.outer_end)
    if header.matlab_class == _CHAR:
        return np.array("") if 0 in header.shape else _text(header, data[0], stream.order)
    if 0 in header.shape:
        return np.zeros(header.shape, header.dtype)
    if not sparse:
        return _values(header, data, stream.order).reshape(header.shape, order="F")
    rows, starts = (_numbers(element, stream.order) for element in data[:2])
    kind, values = data[2]
    if _NUMBERS.get(kind) == "d" and 0 < len(values) == starts[-1]:
        data[2] = _UINT8, values  # MATLAB calls the bytes of a logical matrix doubles.
    return from_columns(header.shape, rows, starts, _values(header, data[2:], stream.order))


def _numbers(element: _Element, order: str) -> Array:
    kind, data = element
    if kind not in _NUMBERS:
        raise ValueError(MISMATCH)
    numbers = np.frombuffer(data, order + _NUMBERS[kind]).copy()
    if numbers.dtype.kind == "f":  # Damage can make a signalling NaN, at which NumPy would warn.
        numbers[np.isnan(numbers)] = np.nan
    return numbers


def _values(header: _Header, data: list[_Element], order: str) -> Array:
    """Real numbers keep the type in which they are stored, which may be narrower than their own."""
    real, *imag = (_numbers(element, order) for element in data)
    if imag and imag[0].shape != real.shape:
        raise ValueError(MISMATCH)
    return from_parts(real, imag[0], header.dtype) if imag else real


def _text(header: _Header, data: _Element, order: str) -> Array:
    """A string for each row, which SciPy reads from a file that has only this array."""
    import scipy.io

    flags = struct.pack(f"{order}II", _CHAR, 0)
    shape = struct.pack(f"{order}{len(header.shape)}I", *header.shape)
    if not header.shape:
        raise ValueError(MISMATCH)
    pieces = []
    for kind, part in [(_UINT32, flags), (_INT32, shape), (_INT8, b"x"), data]:
        pieces += [struct.pack(f"{order}II", kind, len(part)), part, bytes(-len(part) % 8)]
    # The file's header ends in its version, 0x100, and two letters that show its byte order.
    start = struct.pack(
        f"{order}124sHHII", b"MATLAB", 0x100, 0x4D49, _MATRIX, sum(map(len, pieces))
    )
    return scipy.io.loadmat(io.BytesIO(b"".join([start, *pieces])))["x"]
