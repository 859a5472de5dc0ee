"""Random true channels from the error balls around their estimates."""

import math
from dataclasses import dataclass

import numpy as np

from ..channels import AXES, Channels, error_radius, present_entries
from ..common import Array, check
from ..common.gaussian import complex_normal
from ..scenario import Scenario


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ChannelSamples:
    """The arrays of :class:`~coexist_nb.Channels`, each with a leading axis of samples.

    A :class:`Cell` takes them all at once, and ``samples[i]`` is one of them as `Channels`.

    Attributes:
        residual: (samples, N0, M0), the error Δ of cancellation, or None if that is exact. It is
            not part of ``samples[i]``, so give ``residual[i]`` to a `Cell` on that one sample.
    """

    uplink: Array
    downlink: Array
    self_interference: Array
    cross: Array
    uplink_to_radar: Array
    bs_to_radar: Array
    radar_to_bs: Array
    radar_to_downlink: Array
    residual: Array | None = None

    def __len__(self) -> int:
        return len(self.uplink)

    def __getitem__(self, index: int) -> Channels:
        return Channels(**{name: getattr(self, name)[index] for name in AXES})

    def __repr__(self) -> str:
        return f"<{len(self)} samples of {self[0]!r}>"

    @property
    def sizes(self) -> dict[str, int]:
        """The numbers K, J, M0, N0, M, N and R, by letter."""
        return self[0].sizes


def sample_channels(
    channels: Channels,
    scenario: Scenario,
    samples: int,
    *,
    seed: int = 0,
    interior: bool = False,
    projection_error: float = 0.0,
) -> ChannelSamples:
    """Draw channels Ĥ + Δ, with an independent error Δ for each pair of nodes.

    The Frobenius radius of a ball is δ (`csi_error`) times the RMS entry of its estimate. In its
    place stands θ (`radar_csi_error`) on the way to the radar, ζ (`radar_to_cell_error`) on the way
    from it, and ε (`cancellation_error`) for the `residual`. Radii are relative, so `cci_factor`
    later scales a `cross` channel and its error alike. With one seed, a change of radius rescales
    the errors and keeps their directions. The zeros that pad a user with fewer antennas get no
    error, and do not count in the RMS entry.

    Args:
        channels: The estimates.
        scenario: Gives δ, θ, ζ and ε.
        samples: How many sets of channels to draw.
        seed: The same seed gives the same draw.
        interior: Draw uniformly inside each ball. By default, errors are uniform on its surface.
        projection_error: If above 0, it replaces the scenario's ζ.
    """
    projection_error = check.real("projection_error", projection_error, 0, 100)
    projection_error = projection_error or scenario.radar_to_cell_error
    estimates = {name: getattr(channels, name) for name in AXES}
    if scenario.cancellation_error:
        estimates["residual"] = channels.self_interference
    samples = check.count("samples", samples, sum(H.size for H in estimates.values()))
    relative = dict.fromkeys(AXES, scenario.csi_error) | {"residual": scenario.cancellation_error}
    relative |= dict.fromkeys(("uplink_to_radar", "bs_to_radar"), scenario.radar_csi_error)
    relative |= dict.fromkeys(("radar_to_bs", "radar_to_downlink"), projection_error)
    present, drawn = present_entries(vars(channels)), {}
    present["residual"] = present["self_interference"]
    generators = check.generator(seed).spawn(len(estimates))
    for (name, estimate), rng in zip(estimates.items(), generators, strict=True):
        direction = complex_normal(rng, samples, *estimate.shape) * present[name]
        padded, entries = math.prod(estimate.shape[-2:]), present[name].sum(axis=(-2, -1))
        radius = error_radius(estimate, relative[name]) * np.sqrt(padded / entries)
        scale = radius / np.linalg.matrix_norm(direction)
        if interior:
            real_dimensions = 2 * entries
            scale *= rng.random(scale.shape) ** (1 / real_dimensions)
        drawn[name] = (estimate if name in AXES else 0) + scale[..., None, None] * direction
    return ChannelSamples(**drawn)
