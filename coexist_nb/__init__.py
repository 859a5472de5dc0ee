"""Spectrum sharing between a MIMO radar and a full-duplex MIMO cell."""

from . import cellular, propagation, radar
from .channels import Channels
from .design import complexity
from .design.certify import certify
from .design.codesign import codesign
from .design.highest_rate import highest_common_rate
from .design.result import Design
from .design.transceivers import design_transceivers
from .design.worst_case import worst_case, worst_case_snr
from .files import (
    load_channel_sets,
    load_channels,
    load_design,
    read_arrays,
    save_channels,
    save_design,
)
from .propagation import draw_channels
from .radar import detection_probability, null_space_projector
from .scenario import Scenario
from .studies import summarise, sweep

__version__ = "0.2.0"

__all__ = [
    "Channels",
    "Design",
    "Scenario",
    "cellular",
    "certify",
    "codesign",
    "complexity",
    "design_transceivers",
    "detection_probability",
    "draw_channels",
    "highest_common_rate",
    "load_channel_sets",
    "load_channels",
    "load_design",
    "null_space_projector",
    "propagation",
    "radar",
    "read_arrays",
    "save_channels",
    "save_design",
    "summarise",
    "sweep",
    "worst_case",
    "worst_case_snr",
]
