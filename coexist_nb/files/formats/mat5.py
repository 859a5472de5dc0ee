"""Variables of a MATLAB file of versions 5 to 7.

SciPy decodes the matrices, but cannot be given the file. `loadmat` crashes the interpreter on a
damaged type code and reads a struct or a cell array whole, and `whosmat` does not look inside them.
So this module walks the headers, and hands SciPy one checked matrix at a time.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import repeat
from typing import IO, Any, NamedTuple

import numpy as np
import scipy.io

from ..variables import MAX_ENTRIES, Cells, Matrix, Shape, Struct, Variable, not_numeric

_FILE_HEADER_BYTES, _CHUNK_BYTES = 128, 1 << 16
_LONGEST_NAME_BYTES, _LONGEST_FIELD_LIST_BYTES = 1 << 12, 1 << 22
# Types of data element.
_INT8, _INT32, _UINT32, _MATRIX, _COMPRESSED = 1, 5, 6, 14, 15
_PLAIN_DATA = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
# Classes of array.
_CELL, _STRUCT, _CHAR, _SPARSE, _OPAQUE = 1, 2, 4, 5, 17
_NUMERIC = range(6, 16)
_COMPLEX_FLAG = 0x800
_MISMATCH = "an array's data does not match its header"


class _Stream:
    """The data elements of one top-level variable, inflated on the way if they are compressed."""

    def __init__(self, file: IO[bytes], order: str, span: range, compressed: bool = False) -> None:
        self.order, self._file, self._span, self._compressed = order, file, span, compressed
        self._restart(0)

    def _restart(self, position: int) -> None:
        self.position, self._unread = position, self._span[position:]
        self._inflater = zlib.decompressobj()

    def _stored(self, count: int) -> bytes:
        self._file.seek(self._unread.start)
        data = self._file.read(min(count, len(self._unread)))
        self._unread = self._unread[len(data) :]
        return data

    def _piece(self, count: int) -> bytes:
        count, inflater = min(count, _CHUNK_BYTES), self._inflater
        piece = inflater.unconsumed_tail or self._stored(
            _CHUNK_BYTES if self._compressed else count
        )
        if inflater.eof or not piece:
            raise EOFError("the data ends early")
        if self._compressed:
            piece = inflater.decompress(piece, count)
        self.position += len(piece)
        return piece

    def read(self, count: int) -> bytes:
        end, pieces = self.position + count, []
        while self.position < end:
            pieces.append(self._piece(end - self.position))
        return b"".join(pieces)

    def seek(self, position: int) -> None:
        """Going back in compressed data means inflating it again from the start."""
        if position < self.position or not self._compressed:
            self._restart(0 if self._compressed else position)
        while self.position < position:
            self._piece(position - self.position)

    def verify(self) -> None:
        """Run on to the checksum of compressed data."""
        while self._compressed and not self._inflater.eof:
            self._piece(_CHUNK_BYTES)

    def tag(self) -> tuple[int, int, int]:
        """The next element's type, its size, and its size with padding."""
        (kind,) = struct.unpack(f"{self.order}I", self.read(4))
        if kind >> 16:  # Up to four bytes of data share their tag's eight bytes.
            return kind & 0xFFFF, kind >> 16, 4
        (size,) = struct.unpack(f"{self.order}I", self.read(4))
        return kind, size, size + -size % 8

    def element(self, most_bytes: int = _LONGEST_NAME_BYTES) -> tuple[int, bytes]:
        """The type and the data of the next element, which must hold plain numbers or text."""
        kind, size, padded = self.tag()
        if kind not in _PLAIN_DATA or size > min(most_bytes, padded):
            raise ValueError(_MISMATCH)
        return kind, self.read(padded)[:size]

    def integers(self) -> tuple[int, ...]:
        return tuple(np.frombuffer(self.element()[1], f"{self.order}u4").tolist())


class _Header(NamedTuple):
    flags: tuple[int, ...]
    shape: Shape
    name: str
    body: range  #: where the rest of the array lies in its stream
    top_level: bool

    @property
    def matlab_class(self) -> int:
        return self.flags[0] & 0xFF


@contextmanager
def variables(file: IO[bytes]) -> Iterator[list[Variable]]:
    """The top-level variables."""
    length = file.seek(0, io.SEEK_END)
    file.seek(0)
    order = "<" if file.read(_FILE_HEADER_BYTES).endswith(b"IM") else ">"
    found, start = [], _FILE_HEADER_BYTES
    while start < length:
        kind, size, _ = _Stream(file, order, range(start, length)).tag()
        compressed, end = kind == _COMPRESSED, start + 8 + size
        if end > length:
            raise EOFError("the data ends early")
        stream = _Stream(file, order, range(start + 8 * compressed, end), compressed)
        if (header := _header(stream)).name:
            found.append(_variable(stream, header, header.name))
        stream.seek(0)  # This frees the inflater's buffers.
        start = end
    yield found


def _header(stream: _Stream) -> _Header:
    top_level = stream.position == 0
    kind, size, padded = stream.tag()
    end = stream.position + padded
    if kind != _MATRIX:
        raise ValueError("an array has no header")
    if size == 0:  # MATLAB's short form of [] within a cell array or a struct.
        return _Header((_NUMERIC[0], 0), (0, 0), "", range(end, end), top_level)
    flags = stream.integers()
    shape = () if flags[0] & 0xFF == _OPAQUE else stream.integers()
    name = stream.element()[1].decode("latin-1")
    return _Header(flags, shape, name, range(stream.position, end), top_level)


def _variable(stream: _Stream, header: _Header, name: str) -> Variable:
    return Variable(name, partial(_describe, stream, header), header.matlab_class == _STRUCT)


def _describe(stream: _Stream, header: _Header) -> Matrix | Cells | Struct:
    kind, shape = header.matlab_class, header.shape
    if kind == _CELL:
        return Cells(shape, lambda: _members(stream, header, repeat("", math.prod(shape))))
    if kind == _STRUCT:
        stream.seek(header.body.start)
        width = max(stream.integers()[0], 1)
        text = stream.element(_LONGEST_FIELD_LIST_BYTES)[1].decode("latin-1")
        fields = [text[i : i + width].partition("\0")[0] for i in range(0, len(text), width)]
        rest = header._replace(body=range(stream.position, header.body.stop))
        return Struct(shape, fields, partial(_members, stream, rest, fields))
    if kind not in (_CHAR, _SPARSE, *_NUMERIC):
        raise not_numeric("object")
    return Matrix(shape, np.dtype("U1" if kind == _CHAR else float), partial(_read, stream, header))


def _members(stream: _Stream, header: _Header, names: Iterable[str]) -> Iterator[Variable]:
    position = header.body.start
    for name in names:
        stream.seek(position)
        member = _header(stream)
        position = member.body.stop
        yield _variable(stream, member, name)
    if header.matlab_class == _CELL and position != header.body.stop:
        raise ValueError(_MISMATCH)
    if header.top_level:
        stream.verify()


def _read(stream: _Stream, header: _Header) -> Any:
    sparse, is_complex = header.matlab_class == _SPARSE, bool(header.flags[0] & _COMPLEX_FLAG)
    # A sparse matrix has two lists of indices as well, and may have room for more than it holds.
    count = 1 + is_complex + 2 * sparse if header.body else 0
    most_bytes = 8 * (1 + (MAX_ENTRIES if sparse else math.prod(header.shape)))
    stream.seek(header.body.start)
    data = [stream.element(most_bytes) for _ in range(count)]
    if stream.position != header.body.stop or not (data or 0 in header.shape):
        raise ValueError(_MISMATCH)
    if header.top_level:
        stream.verify()
    if 0 in header.shape:
        return np.array("") if header.matlab_class == _CHAR else np.zeros(header.shape)
    return scipy.io.loadmat(_alone(header, data, stream.order))["x"]


def _alone(header: _Header, data: list[tuple[int, bytes]], order: str) -> IO[bytes]:
    """A file whose one variable, x, is this matrix."""
    flags = struct.pack(f"{order}II", *header.flags)
    shape = struct.pack(f"{order}{len(header.shape)}I", *header.shape)
    pieces = []
    for kind, part in [(_UINT32, flags), (_INT32, shape), (_INT8, b"x"), *data]:
        pieces += [struct.pack(f"{order}II", kind, len(part)), part, bytes(-len(part) % 8)]
    # The file's header ends in its version, 0x100, and two letters that show its byte order.
    start = struct.pack(
        f"{order}124sHHII", b"MATLAB", 0x100, 0x4D49, _MATRIX, sum(map(len, pieces))
    )
    return io.BytesIO(b"".join([start, *pieces]))
