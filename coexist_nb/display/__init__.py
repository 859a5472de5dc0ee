"""Figures, tables and explorers that work both in JupyterLab and in the built book."""

from .controls import Choice, Slider
from .figure import Figure, Panel
from .maps import Map
from .output import explore, show, table
from .upload import ChannelUpload

__all__ = [
    "ChannelUpload",
    "Choice",
    "Figure",
    "Map",
    "Panel",
    "Slider",
    "explore",
    "show",
    "table",
]
