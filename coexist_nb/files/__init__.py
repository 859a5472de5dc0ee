"""Channels and designs in files of NumPy, MATLAB, Octave and HDF5.

`formats` describes any file as a tree of `variables`. `finding` locates the arrays in that tree by
name, and `axes` settles their axes. `sets` puts these steps together.
"""

from .channel_files import load_channel_sets, load_channels, save_channels
from .design_files import SavedDesign, load_design, save_design

__all__ = [
    "SavedDesign",
    "load_channel_sets",
    "load_channels",
    "load_design",
    "save_channels",
    "save_design",
]
