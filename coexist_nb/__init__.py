"""Spectrum sharing between a MIMO radar and a full-duplex MIMO cell."""

from . import cellular, radar
from .channels import Channels
from .design.result import Design
from .design.transceivers import design_transceivers
from .propagation import draw_channels
from .radar import detection_probability, null_space_projector
from .scenario import Scenario

__all__ = [
    "Channels",
    "Design",
    "Scenario",
    "cellular",
    "design_transceivers",
    "detection_probability",
    "draw_channels",
    "null_space_projector",
    "radar",
]
