"""The cell's side: covariances, receivers and rates, with simulations that check them."""

from .cell import Cell, Sides
from .errors import ChannelSamples, sample_channels
from .symbols import Transmission, simulate_symbols

__all__ = ["Cell", "ChannelSamples", "Sides", "Transmission", "sample_channels", "simulate_symbols"]
