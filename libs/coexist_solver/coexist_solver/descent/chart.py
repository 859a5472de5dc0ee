"""Coordinates for a Newton step, in which powers change by factors and beams turn by angles.

Let X be a link's V or C, and U = X/‖X‖. The step aU + T, with T orthogonal to U, leads to

    ‖X‖·exp(a)·(U + T)/‖U + T‖.
"""

from functools import cache
from typing import Any

import numpy as np

from ..common import Array, Index
from .derivatives import diagonal_blocks
from .layout import Layout


@cache
def _same_part(M: int, N: int, width: int) -> Array:
    """1 where two unknowns of a stream are both in V, or both in C."""
    parts = np.repeat(np.eye(3), [2 * M, 2 * N, width - 2 * (M + N)], axis=0)[:, :2]
    return parts @ parts.T


class Chart:
    """Those coordinates around a point. A stream's other unknowns, such as γ, move straight."""

    def __init__(self, model: Layout, point: Any) -> None:
        self.x = np.concatenate([point.z.view(float), point.gamma[..., None]], axis=-1)
        self.same = _same_part(model.M, model.N, self.x.shape[-1])
        self.round = 2 * (model.M + model.N)
        self.scale = np.sqrt(self.dot(self.x, self.x))
        self.scale[..., self.round :] = model.straight_units
        self.unit = self.x / self.scale
        self.unit[..., self.round :] = 0

    def dot(self, a: Array, b: Array) -> Array:
        """Inner products within each link's V and within its C, repeated for every entry."""
        return np.vecdot(a.mT, b.mT)[..., None, :] @ self.same

    def curvature(self, gradient: Array, phase_penalty: Array) -> Array:
        """What the chart adds to each link's Hessian block: Ugᵀ + gUᵀ - ⟨g, U⟩·1, for a gradient g.

        A stream's phase changes nothing, so a penalty on turning it keeps the block invertible.
        """
        starts, S, d, width = self.x.shape
        gradient = gradient.reshape(self.x.shape)
        blocks = self.unit[..., None, None] * gradient[:, :, None, None] * self.same[:, None]
        blocks = blocks.reshape(starts, S, d * width, -1)
        blocks = blocks + blocks.mT
        streams = diagonal_blocks(blocks, d)
        np.einsum("...ii->...i", streams)[...] -= self.dot(gradient, self.unit)
        phase = np.zeros(self.x.shape)
        phase[..., :-1] = (1j * self.unit[..., :-1].copy().view(complex)).view(float)
        weighted = phase * phase_penalty[..., None, None]
        streams += weighted[..., None] * phase[..., None, :]
        return blocks

    def move(self, step: Array, index: Index) -> tuple[Array, Array]:
        """z and γ after a step, for the starts in `index`."""
        unit, scale = self.unit[index], self.scale[index]
        step = step.reshape(unit.shape)
        radial = self.dot(unit, step)
        turned = unit * (1 - radial) + step
        length = np.sqrt(self.dot(turned, turned)[..., : self.round])
        x = self.x[index] + step * scale
        x[..., : self.round] = (turned * scale * np.exp(radial))[..., : self.round] / length
        return x[..., :-1].copy().view(complex), x[..., -1]
