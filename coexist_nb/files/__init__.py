"""Channels and designs in files of NumPy, MATLAB, Octave and HDF5.

The library `coexist_arrays` reads the files, finds arrays by name, and matches their shapes to the
letters of `AXES`. Each match is a *reading* of the file. Here `choice` takes one, `messages` names
the others, and `sets` puts these steps together.
"""

from .channel_files import load_channel_sets, load_channels, read_arrays, save_channels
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
