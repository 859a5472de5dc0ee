"""Spectrum sharing between a MIMO radar and a full-duplex MIMO cell."""

from .channels import Channels
from .design.result import Design
from .design.transceivers import design_transceivers
from .propagation import draw_channels
from .scenario import Scenario

__all__ = ["Channels", "Design", "Scenario", "design_transceivers", "draw_channels"]
