"""Figures and controls for a notebook, a book's build and a web page."""

from .assets import carry
from .controls import Choice, Slider
from .figure import Figure, Panel
from .maps import Map
from .output import explore, show, show_widget, table

__all__ = [
    "Choice",
    "Figure",
    "Map",
    "Panel",
    "Slider",
    "carry",
    "explore",
    "show",
    "show_widget",
    "table",
]
