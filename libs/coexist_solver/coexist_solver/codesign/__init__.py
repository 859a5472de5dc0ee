"""The radar's precoder and the cell's transceivers, designed together.

    maximise    the radar's SNR, averaged over a sector
    subject to  the certificate of every rate, the power limits, and FFᴴ ⪯ I

This is the joint method with more unknowns and another objective. Read the files in this order:

    mean_snr    The objective, in closed form.
    notches     F, as one notch for each stream of the cell.
    model       Both in the form that the joint method's quasi-Newton steps take.
    search      Each link either gets a notch or speaks over the radar, and `starts` try both.
    candidates  The certificate chooses between that result, projection and no projection.
"""

from .candidates import solve
from .mean_snr import MeanSnr

__all__ = ["MeanSnr", "solve"]
