"""Robust transceiver design for a network of MIMO links beside a radar, with NumPy alone.

`make_problem` gives the model. The README has an example, and follows a design through the files.
"""

from .bounds.balls import term_curvature
from .bounds.certificate import RATE_TOLERANCE, Certificate, certify
from .bounds.floor import interference_floor, out_of_reach
from .bounds.radar_snr import WorstCaseSnr
from .codesign.candidates import maximise_mean_snr
from .codesign.mean_snr import MeanSnr
from .network import make_problem
from .problem import Problem, Transceivers
from .receivers import mmse_receivers, noise_covariances, whitened_channels
from .search.best_receivers import best_receivers
from .search.detection import maximise_worst_case_snr
from .search.least_interference import minimise_interference
from .solution import Solution

__all__ = [
    "RATE_TOLERANCE",
    "Certificate",
    "MeanSnr",
    "Problem",
    "Solution",
    "Transceivers",
    "WorstCaseSnr",
    "best_receivers",
    "certify",
    "interference_floor",
    "make_problem",
    "maximise_mean_snr",
    "maximise_worst_case_snr",
    "minimise_interference",
    "mmse_receivers",
    "noise_covariances",
    "out_of_reach",
    "term_curvature",
    "whitened_channels",
]
