"""The radar's side: null-space projection, the GLRT, its law and the bounds of Lemma 2."""

from .bounds import GainBounds, gain_bounds
from .detection import detection_probability, detection_threshold, required_snr
from .projection import null_space_projector, partial_projector
from .receiver import Estimate, Radar
from .steering import orthogonal_waveforms, steering_matrix, steering_vector

__all__ = [
    "Estimate",
    "GainBounds",
    "Radar",
    "detection_probability",
    "detection_threshold",
    "gain_bounds",
    "null_space_projector",
    "orthogonal_waveforms",
    "partial_projector",
    "required_snr",
    "steering_matrix",
    "steering_vector",
]
