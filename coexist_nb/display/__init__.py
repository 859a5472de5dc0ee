"""Figures, tables and explorers that work both in JupyterLab and in the built book."""

from coexist_explorers import Choice, Figure, Map, Panel, Slider, carry, explore, show, table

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

carry("coexist_nb", "coexist_arrays", "coexist_solver")
