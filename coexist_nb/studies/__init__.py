"""Studies over many channel draws."""

from .measurements import summarise
from .sweeps import sweep

__all__ = ["summarise", "sweep"]
