"""Figures, tables and explorers that work both in JupyterLab and in the built book."""

from .controls import Choice, Slider
from .figure import Figure, Panel
from .output import explore, show, table

__all__ = ["Choice", "Figure", "Panel", "Slider", "explore", "show", "table"]
