"""Finished draws on disk: one small file each, which starts with its own checksum.

A file that is cut short, altered or still being written by another process fails the checksum and
counts as absent. So no lock is needed.
"""

from __future__ import annotations

import hashlib
import os
from pathlib import Path

from ..scenario import Scenario


class Cache:
    """The results of one measurement, made by one version of the code."""

    def __init__(self, folder: str | os.PathLike[str], key: str, scenarios: list[Scenario]) -> None:
        root = Path(folder).expanduser()
        try:
            root.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise ValueError(f"cache must be a folder, got {str(folder)!r}: {error}.") from None
        self._folders = [root / _checksum(f"{key} {scenario!r}") for scenario in scenarios]

    def get(self, point: int, seed: int) -> str | None:
        """The stored text of a draw, or None."""
        try:
            stored = self._path(point, seed).read_text("ascii")
        except (OSError, UnicodeError):
            return None
        text = stored.partition("\n")[2]
        return text if stored == self._entry(point, seed, text) else None

    def put(self, point: int, seed: int, text: str) -> None:
        """Store the ASCII text of a draw."""
        self._folders[point].mkdir(parents=True, exist_ok=True)
        self._path(point, seed).write_text(self._entry(point, seed, text), "ascii")

    def _path(self, point: int, seed: int) -> Path:
        return self._folders[point] / f"{seed}.txt"

    def _entry(self, point: int, seed: int, text: str) -> str:
        return f"{_checksum(f'{self._folders[point].name} {seed} {text}')}\n{text}"


def _checksum(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]
