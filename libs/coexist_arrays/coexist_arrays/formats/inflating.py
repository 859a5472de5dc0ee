"""Reading at any place in the zlib streams of a file, without holding them whole."""

import zlib
from functools import lru_cache
from typing import IO, Any

_INPUT_BYTES = 1 << 13
_MOST_BLOCKS = 24
_BLOCKS_PER_MARK, _MOST_MARKS = 8, 1024  # A mark takes about 40 kB.


class Inflater:
    """Keeps the blocks last read, and marks from which to inflate the others again.

    A stream is named by its `span`, the range of the file that it takes up.
    """

    def __init__(self, file: IO[bytes], block_bytes: int = 1 << 16) -> None:
        self._file, self._block_bytes = file, block_bytes
        self._block = lru_cache(_MOST_BLOCKS)(self._inflate)
        #: For the start of a block: zlib's state, and the input that it has yet to be given.
        self._marks: dict[tuple[range, int], tuple[Any, range]] = {}
        self._verified: set[range] = set()

    def read(self, span: range, position: int, count: int) -> bytes:
        """`count` inflated bytes, or fewer if the stream ends."""
        index, offset = divmod(position, self._block_bytes)
        pieces = []
        while count and (piece := self._block(span, index)[offset : offset + count]):
            pieces.append(piece)
            index, offset, count = index + 1, 0, count - len(piece)
        return b"".join(pieces)

    def verify(self, span: range, length: int) -> None:
        """Run on to the checksum of a stream that should inflate to about `length` bytes."""
        if span not in self._verified:
            self._inflate(span, length // self._block_bytes + 1)
        if span not in self._verified:
            raise ValueError("the compressed data is longer than its header says")

    def _inflate(self, span: range, index: int) -> bytes:
        first = next((i for i in range(index, 0, -1) if (span, i) in self._marks), 0)
        state, unread = self._marks[span, first] if first else (zlib.decompressobj(), span)
        if first % _BLOCKS_PER_MARK:  # It only showed where an earlier read stopped.
            del self._marks[span, first]
        for current in range(first, index + 1):
            state, block = state.copy(), b""
            while len(block) < self._block_bytes and not state.eof:
                if not (stored := state.unconsumed_tail):
                    self._file.seek(unread.start)
                    stored = self._file.read(min(_INPUT_BYTES, len(unread)))
                    unread = unread[len(stored) :]
                piece = state.decompress(stored, self._block_bytes - len(block))
                if not (stored or piece or state.eof):
                    raise EOFError("the data ends early")
                block += piece
            if state.eof:
                self._verified.add(span)
                return block if current == index else b""
            if current == index or (current + 1) % _BLOCKS_PER_MARK == 0:
                self._marks[span, current + 1] = state, unread
            if len(self._marks) > _MOST_MARKS:
                del self._marks[next(iter(self._marks))]
        return block
