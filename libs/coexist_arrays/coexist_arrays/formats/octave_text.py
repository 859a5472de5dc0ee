"""Variables of a file from Octave's plain ``save``, or from ``save -z``.

Each variable is a header and then its numbers, by rows under "rows" and "columns", and by columns
under "ndims". The cells of a cell array and the fields of a struct follow as variables::

    # name: x
    # type: complex matrix
    # rows: 1
    # columns: 2
     (1,0.5) (2,-1)

One pass over the headers finds the tree. Numbers are parsed only when an array is read. SciPy does
not read this format, and oct2py needs Octave itself.
"""

import codecs
import gzip
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, Any, NamedTuple

import numpy as np

from ..variables import Array, Cells, Matrix, Refused, Shape, Struct, Variable
from . import octave
from .storage import check_members, from_entries, from_parts, struct_array

_MOST_BYTES = 1 << 28
_MOST_BYTES_PER_NUMBER, _MOST_SPARE_BYTES = 256, 1 << 16
_NEXT, _LENGTH = b"\n# name:", b"\n# length:"
_HEADER = re.compile(
    rb"\n# name:(?P<name>.{0,4096})\n\s*# type: (?:global )?(?P<kind>.{1,64})(?=\n)"
    rb"(?P<sizes>(?:\s*\n# (?:ndims: \d+\s+\d[\d \t]{0,999}|"
    rb"(?:rows|columns|elements|nnz|size|orient): \w{1,20})(?=\s)){0,4})"
)
_SIZE = re.compile(rb"(\w+): (?:(?<=ndims: )\d+\s+)?([\w \t]+)")
_LENGTH_LINE = re.compile(rb"\s*\n# length: (\d{1,20})[ \t\r]*(?=\n)")
_CONTAINERS = (*octave.STRUCTS, "class", "function handle")
_COUNT = re.compile(rb"\n# (?:length|rows): (\d{1,20})\s")
_LINE_END = re.compile(rb"[ \t\r]*\n")
_COMMENT = re.compile(rb"\n[#%].*")
_PIECE = re.compile(rb"(?s).{1,65536}\S*")  # Whole words, few enough to split at once.
_NO_BRACKETS = bytes.maketrans(b"(,)", b"   ")


class _Entry(NamedTuple):
    """A variable, a field or a cell."""

    name: str
    kind: str
    sizes: dict[bytes, bytes]  #: the other lines of the header
    text: bytes  #: the whole file
    body: slice  #: from the header to the next one
    members: list["_Entry"]

    @property
    def shape(self) -> Shape:
        if b"ndims" in self.sizes:
            return tuple(map(int, self.sizes[b"ndims"].split()))
        if b"size" in self.sizes:
            return (self.size(b"size"),) * 2
        if self.kind.endswith(("matrix", "cell")):
            return self.size(b"rows"), self.size(b"columns")
        return 1, 1

    def size(self, key: bytes) -> int:
        if not (digits := self.sizes.get(key, b"").strip()).isdigit():
            raise self.damage(f'lacks the number after "# {key.decode()}:"')
        return int(digits)

    def damage(self, what: str) -> ValueError:
        line = _line(self.text, self.text.rfind(_NEXT, 0, self.body.start))
        return ValueError(f"the {self.kind} on line {line} {what}")


@contextmanager
def variables(file: IO[bytes]) -> Iterator[list[Variable]]:
    """The top-level variables."""
    yield [_variable(entry, entry.name) for entry in _tree(_text(file))]


def _text(file: IO[bytes]) -> bytes:
    """The file's content, with Unix line ends and a line end before the first line."""
    source: Any = gzip.GzipFile(fileobj=file, mode="rb") if file.read(2) == b"\x1f\x8b" else file
    file.seek(0)
    source.seek(_MOST_BYTES)
    if source.read(1):
        raise Refused(
            f"is too large: the limit for Octave's text is {_MOST_BYTES:,} bytes, unpacked. "
            "Save it with save -v7"
        )
    source.seek(0)
    text = b"\n" + source.read().removeprefix(codecs.BOM_UTF8)
    if text.count(b"\r\n# name:") * 2 >= text.count(_NEXT):
        text = text.replace(b"\r\n", b"\n")
    if text[-1] not in b" \t\r\n)":
        raise EOFError("the last line has no end, so its last number may be cut short")
    return text


def _line(text: bytes, line_end: int) -> int:
    """The number of the line that follows a line end."""
    return text.count(b"\n", 0, line_end + 1)


def _tree(text: bytes) -> list[_Entry]:
    """The top-level entries, each with those inside it."""
    check_members(text.count(_NEXT) + text.count(_LENGTH))
    top: list[_Entry] = []
    unfinished: list[tuple[_Entry, int]] = []  # Each with the number of members it should have.
    position = _next_header(text, 0)
    while position < len(text):
        entry = _entry(text, position)
        (unfinished[-1][0].members if unfinished else top).append(entry)
        unfinished.append((entry, _member_count(entry)))
        while unfinished and len(unfinished[-1][0].members) == unfinished[-1][1]:
            unfinished.pop()
        position = entry.body.stop
    if unfinished:
        entry, count = unfinished[-1]
        raise entry.damage(f"ends after {len(entry.members):,} of its {count:,} members")
    return top


def _next_header(text: bytes, position: int) -> int:
    found = text.find(_NEXT, position)
    end = len(text) if found < 0 else found
    if (stray := text.find(b"\n# type:", position, end)) >= 0:
        raise ValueError(f"line {_line(text, stray)} gives a type without a name")
    return end


def _entry(text: bytes, position: int) -> _Entry:
    if not (header := _HEADER.match(text, position)):
        raise ValueError(f"line {_line(text, position)} does not begin a name and a type")
    name, kind = (header[key].strip().decode(errors="replace") for key in ("name", "kind"))
    start = end = header.end()
    entry = _Entry(name, kind, dict(_SIZE.findall(header["sizes"])), text, slice(start, end), [])
    if kind in octave.STRINGS:  # Its text may look like a header.
        end = max((row.stop for row in _rows(entry)), default=start)
    return entry._replace(body=slice(start, _next_header(text, end)))


def _member_count(entry: _Entry) -> int:
    """Objects and function handles have members too, which must not pass for variables."""
    if entry.kind == "cell":
        return math.prod(entry.shape)
    if entry.kind == "lazy_index":
        return 1
    if entry.kind in _CONTAINERS and (
        found := _COUNT.search(entry.text, entry.body.start, entry.body.stop + 1)
    ):
        return int(found[1])
    if entry.kind in octave.STRUCTS:
        raise entry.damage('lacks the number after "# length:"')
    return 0


def _variable(entry: _Entry, name: str = "") -> Variable:
    return Variable(name, partial(_describe, entry))


def _describe(entry: _Entry) -> Matrix | Cells | Struct:
    kind, members = entry.kind, entry.members
    if kind == "cell":
        return Cells(entry.shape, lambda: map(_variable, members))
    if kind == "scalar struct":
        fields = [member.name for member in members]
        return Struct((1, 1), fields, lambda: map(_variable, members, fields))
    if kind == "struct":
        cells = {each.name: each.kind == "cell" and _describe(each) for each in members}
        return struct_array(cells, entry.shape)
    if kind == "lazy_index" and not members[0].members:  # What `find` gives.
        return _describe(members[0])
    if kind in octave.RANGES:
        return octave.range_of(*_numbers(entry, 3, np.dtype(float)).tolist())
    if kind in octave.STRINGS:
        rows = list(_rows(entry))
        width = max((row.stop - row.start for row in rows), default=0)
        shape = entry.shape if b"ndims" in entry.sizes else (len(rows), width)
        return Matrix(shape, np.dtype("U1"), lambda: octave.strings([entry.text[r] for r in rows]))
    dtype = octave.dtype_of(kind)
    return Matrix(entry.shape, dtype, partial(_read, entry, dtype))


def _rows(entry: _Entry) -> Iterator[slice]:
    """Where the rows of a string lie. One with more than two axes is stored as a single row."""
    text, end, flat = entry.text, entry.body.start, b"ndims" in entry.sizes
    for _ in range(1 if flat else entry.size(b"elements")):
        if not (line := (_LINE_END if flat else _LENGTH_LINE).match(text, end)):
            raise entry.damage("has fewer rows than its header says")
        start = line.end() + (not flat)
        end = start + (math.prod(entry.shape) if flat else int(line[1]))
        if end >= len(text) or not _LINE_END.match(text, end):
            raise entry.damage("does not have the length that its header says")
        yield slice(start, end)


def _read(entry: _Entry, dtype: np.dtype[Any]) -> Array:
    kind, shape = entry.kind, entry.shape
    if "sparse" in kind:  # A line for each entry: its row, its column and its value.
        width = 3 + (dtype.kind == "c")
        count = min(entry.size(b"nnz"), math.prod(shape))
        table = _numbers(entry, count * width, np.dtype(float)).reshape(count, width).T
        values = from_parts(table[2], table[3], dtype) if dtype.kind == "c" else table[2]
        with np.errstate(all="ignore"):
            return from_entries(shape, table[0] - 1, table[1] - 1, values.astype(dtype))
    if "diagonal" in kind:
        places = np.arange(min(shape))
        return from_entries(shape, places, places, _numbers(entry, len(places), dtype))
    if "permutation" in kind:
        order = _numbers(entry, shape[0], np.dtype(int)) - 1
        matrix = from_entries(shape, order, np.arange(len(order)), np.ones(len(order)))
        return matrix.T if entry.sizes.get(b"orient") == b"r" else matrix
    numbers = _numbers(entry, math.prod(shape), dtype)
    return numbers.reshape(shape, order="F" if b"ndims" in entry.sizes else "C")


def _numbers(entry: _Entry, count: int, dtype: np.dtype[Any]) -> Array:
    """The `count` numbers that make up an entry's body."""
    if entry.body.stop - entry.body.start > count * _MOST_BYTES_PER_NUMBER + _MOST_SPARE_BYTES:
        raise entry.damage("is far longer than its numbers could be")
    body = _COMMENT.sub(b"", entry.text[entry.body], count=100).replace(b"NA", b"NaN")
    if "complex" in entry.kind:
        body = body.translate(_NO_BRACKETS)
    parse, wide = (int, dtype) if dtype.kind in "iu" else (float, np.dtype(float))
    each = 2 if dtype.kind == "c" else 1
    numbers, found = np.empty(each * count, wide), 0
    for piece in _PIECE.finditer(body):
        words = piece[0].split()
        if found + len(words) > len(numbers):
            raise entry.damage("has more numbers than its header says")
        try:
            numbers[found : found + len(words)] = list(map(parse, words))
        except (ValueError, OverflowError) as error:
            raise entry.damage(f"has a bad number: {str(error)[:80]}") from None
        found += len(words)
    if found < len(numbers):
        raise entry.damage(f"ends after {found // each:,} of its {count:,} numbers")
    with np.errstate(all="ignore"):
        return numbers.view(complex if each == 2 else wide).astype(dtype, copy=False)
