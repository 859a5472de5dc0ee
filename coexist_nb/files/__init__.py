"""Channels and designs in NumPy and MATLAB files."""

from .channel_files import load_channels, save_channels
from .design_files import SavedDesign, load_design, save_design

__all__ = ["SavedDesign", "load_channels", "load_design", "save_channels", "save_design"]
