"""The radar's uniform linear array and the waveforms that it sends."""

import numpy as np
from numpy.typing import ArrayLike

from ..common import Array, check
from ..scenario import checked_sign


def steering_vector(
    angle_deg: ArrayLike, antennas: int, spacing_wavelengths: float = 0.5, *, sign: int = -1
) -> Array:
    """a(φ), whose entry i is exp(sign · 2πj · i · spacing · sin φ), so that ‖a‖² = R.

    Args:
        angle_deg: φ from broadside, from -90 to 90, of any shape (...).
        antennas: R.
        spacing_wavelengths: Distance between neighbouring antennas.
        sign: -1 or +1, as `Scenario.steering_sign`. The other sign mirrors every angle.

    Returns:
        Complex array (..., R).
    """
    sine = np.sin(np.radians(check.reals("angle_deg", angle_deg, -90, 90)))
    spacing = check.real("spacing_wavelengths", spacing_wavelengths, 1e-3, 100)
    antennas = check.whole("antennas", antennas, 1)
    check.fits(f"{sine.size:,} angles at {antennas:,} antennas", max(sine.size, 1) * antennas)
    positions = spacing * np.arange(antennas)
    return np.exp(checked_sign("sign", sign) * 2j * np.pi * np.multiply.outer(sine, positions))


def steering_matrix(
    angle_deg: ArrayLike, antennas: int, spacing_wavelengths: float = 0.5, *, sign: int = -1
) -> Array:
    """A(φ) = a aᵀ, of shape (..., R, R): out from each antenna and back to each antenna.

    The arguments are those of :func:`steering_vector`.
    """
    a = steering_vector(angle_deg, antennas, spacing_wavelengths, sign=sign)
    check.fits(f"Steering matrices for {antennas:,} antennas", a.size * a.shape[-1])
    return a[..., :, None] * a[..., None, :]


def orthogonal_waveforms(antennas: int, samples: int) -> Array:
    """S (R, L) with S Sᴴ = L·I: one tone of unit modulus for each antenna. It needs L ≥ R."""
    antennas = check.whole("antennas", antennas, 1)
    samples = check.count("samples", samples, antennas)
    if samples < antennas:
        raise ValueError(
            f"{antennas} orthogonal waveforms need at least {antennas} samples, got {samples}. "
            "Raise radar_samples."
        )
    return np.exp(2j * np.pi * np.outer(np.arange(antennas), np.arange(samples)) / samples)
