"""Each link free of the other links, on admissible channels that are chosen to lower its rate.

A single link still hears the noise, the radar, and what cancellation leaves. Whitening against
those gives a channel with unit noise, whose least power follows from water-filling.
"""

from dataclasses import replace

import numpy as np

from ..linalg import Array, Index, identity, squared_norms
from ..problem import Problem

#: Up to this many antennas, padding costs less time than taking the links apart by their sizes.
_MOST_PADDED = 16


def with_norms(direction: Array, radii: Array) -> Array:
    """Matrices (..., rows, columns) scaled to these norms. Zero stays zero."""
    size = np.sqrt(squared_norms(direction))
    return direction * (radii / np.maximum(size, 1e-150))[..., None, None]


def links_by_size(problem: Problem) -> list[tuple[Index, Problem]]:
    """Groups of links, each with a problem of its own that has little or no padding.

    The links of one node stay together, since one error in its channel to the radar meets them all.
    """
    listening = (problem.sends.astype(int) * problem.rx_antennas).max(axis=1)
    shapes = np.column_stack([listening, problem.tx_antennas])[problem.node]
    if shapes.max() <= _MOST_PADDED:
        return [(slice(None), problem)]
    groups: list[tuple[Index, Problem]] = []
    for N, M in np.unique(shapes, axis=0):
        links = (shapes == (N, M)).all(axis=1)
        part = problem.with_links(links)
        nodes, node = np.unique(part.node, return_inverse=True)
        part = replace(
            part,
            node=node,
            channels=part.channels[:, nodes, :N, :M],
            radii=part.radii[:, nodes],
            beta=part.beta[:, nodes],
            from_radar=part.from_radar[:, :N],
            to_radar=part.to_radar[nodes, :, :M],
            to_radar_radii=part.to_radar_radii[nodes],
            power_limits=part.power_limits[nodes],
            tx_antennas=part.tx_antennas[nodes],
        )
        groups.append((links, part))
    return groups


class SingleLinks:
    """One admissible choice of each link's own channel, and of the radar's channel to it.

    Args:
        problem: Gives the estimates and their balls.
        residuals: (links,) amplitudes that an error of cancellation can bring to each receiver,
            from any one direction, whatever the design.
    """

    def __init__(self, problem: Problem, residuals: Array) -> None:
        self._problem = problem
        self._own = self._estimate = problem.channels[problem.own]
        self._radar_error = np.zeros_like(problem.from_radar)
        self._whitener: Array | None = None
        if problem.radar_signal is None and not residuals.any():
            return
        # The first errors come from where the signal does, so that no receiver can avoid them.
        left, singular, _ = np.linalg.svd(self._own, full_matrices=False)
        self._residual = left[..., :1] * residuals[:, None, None]
        if problem.radar_signal is not None:
            powers, beams = problem.radar_signal
            assert beams is not None
            count = min(len(powers), singular.shape[1])
            shape = (left * singular[:, None])[..., :count] @ (beams * powers)[:, :count].conj().T
            self._radar_error = with_norms(shape, problem.from_radar_radii)
        self._whiten()

    @property
    def channels(self) -> Array:
        """(links, N, M) each link's own channel, whitened."""
        return self._own if self._whitener is None else self._whitener @ self._own

    def worsen(self, V: Array, step: float) -> None:
        """Move the errors by `step` towards those that lower the rates of precoders V fastest."""
        problem, signal = self._problem, self.channels @ V
        gram = signal.conj().mT @ signal
        gram += identity(V.shape[-1]) * (1 + 1e-12 * np.abs(gram).max(axis=(1, 2), keepdims=True))
        matched = signal if self._whitener is None else self._whitener.conj().mT @ signal
        error = with_norms(
            -matched @ np.linalg.solve(gram, V.conj().mT), problem.radii[problem.own]
        )
        self._own = self._own + step * (self._estimate + error - self._own)
        if (F := problem.radar_precoder) is not None and problem.from_radar_radii.any():
            heard = matched.conj().mT @ (problem.from_radar + self._radar_error) @ F
            radii = problem.from_radar_radii
            louder = with_norms(matched @ np.linalg.solve(gram, heard @ F.conj().T), radii)
            # A long first move lines the error up with the estimate. Later ones must be short, or
            # it would gather in one direction, which the receiver can avoid.
            self._radar_error = with_norms(self._radar_error + 4 * step**4 * louder, radii)
            self._whiten()

    def _whiten(self) -> None:
        """Find the whitener of Σ = diag(noise) + XXᴴ. Forming Σ would round the noise away."""
        problem, X = self._problem, self._residual
        noise = np.ones(X.shape[:2])
        if problem.radar_precoder is not None:
            radar = (problem.from_radar + self._radar_error) @ problem.radar_precoder
            noise += problem.upsilon * np.vecdot(radar, radar).real
            X = np.concatenate([X, radar], axis=-1)
        scale = noise[..., None] ** -0.5
        axes, singular, _ = np.linalg.svd(scale * X, full_matrices=X.shape[1] > X.shape[2])
        levels = np.ones_like(noise)
        levels[:, : singular.shape[1]] += singular**2
        self._whitener = (scale * axes / np.sqrt(levels)[:, None]).conj().mT
