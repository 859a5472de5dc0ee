"""Tools for writing the book. Run them from the project's root with ``python -m scripts.NAME``."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
