"""Channels and designs in files of NumPy, MATLAB, Octave and HDF5.

`formats` describes any file as a tree of `variables`. `finding` locates the arrays in that tree by
name, `axes` gives the possible readings of their axes, and `choice` takes one. `sets` puts these
steps together. `plain_arrays` returns the tree as it is.
"""

from coexist_arrays.plain_arrays import read_arrays

from .channel_files import load_channel_sets, load_channels, save_channels
from .design_files import SavedDesign, load_design, save_design

__all__ = [
    "SavedDesign",
    "load_channel_sets",
    "load_channels",
    "load_design",
    "read_arrays",
    "save_channels",
    "save_design",
]
