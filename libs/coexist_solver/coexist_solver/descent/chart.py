"""Coordinates for a step, in which powers change by factors and beams turn by angles.

Let X be a link's V or C, and X₁ = X/‖X‖. The step a·X₁ + X₂, with X₂ orthogonal to X₁, leads to

    ‖X‖·exp(a)·(X₁ + X₂)/‖X₁ + X₂‖.

So the norm moves in its logarithm, and the direction by the usual retraction onto a sphere.
"""

from functools import cache

import numpy as np

from ..linalg import Array, Index, diagonal_blocks
from ..models.base import Model, Point, as_reals, from_reals


@cache
def _same_matrix(M: int, N: int, width: int) -> Array:
    """1 where two real unknowns of a stream are both in V, or both in C."""
    parts = np.repeat(np.eye(3), [2 * M, 2 * N, width - 2 * (M + N)], axis=0)[:, :2]
    return parts @ parts.T


class Chart:
    """Those coordinates around a point. A stream's other unknowns move along straight lines.

    Attributes:
        polar: Where v and c lie among a stream's real unknowns.
        linear: Where the others lie, of which log b is the last.
        scale: (starts, links, d, width) the change in each real unknown per unit of a step.
    """

    def __init__(self, model: Model, point: Point) -> None:
        self._reals = as_reals(point.x, point.log_b)
        self._same = _same_matrix(model.M, model.N, self._reals.shape[-1])
        self.polar, self.linear = (
            slice(2 * (model.M + model.N)),
            slice(2 * (model.M + model.N), None),
        )
        self.scale = np.sqrt(self._dot(self._reals, self._reals))
        self.scale[..., self.linear], self.scale[..., -1:] = 1, model.log_b_unit
        self._unit = self._reals / self.scale
        self._unit[..., self.linear] = 0

    def _dot(self, a: Array, b: Array) -> Array:
        """Inner products within each link's V and within its C, repeated for every entry."""
        return np.vecdot(a.mT, b.mT)[..., None, :] @ self._same

    def curvature(self, gradient: Array, phase_penalty: Array) -> Array:
        """What the chart adds to each link's block of the Hessian: X₁∇ᵀ + ∇X₁ᵀ - ⟨∇, X₁⟩·I.

        A stream's phase changes nothing, so a penalty on turning it keeps the block invertible.
        """
        starts, links, d, width = self._reals.shape
        gradient = gradient.reshape(self._reals.shape)
        blocks = self._unit[..., None, None] * gradient[:, :, None, None] * self._same[:, None]
        blocks = blocks.reshape(starts, links, d * width, -1)
        blocks = blocks + blocks.mT
        streams = diagonal_blocks(blocks, d)
        np.einsum("...ii->...i", streams)[...] -= self._dot(gradient, self._unit)
        phase = np.zeros(self._reals.shape)
        phase[..., self.polar] = (1j * self._unit[..., self.polar].view(complex)).view(float)
        weighted = phase * phase_penalty[..., None, None]
        streams += weighted[..., None] * phase[..., None, :]
        return blocks

    def move(self, step: Array, index: Index) -> tuple[Array, Array]:
        """x and log b after a step, for the starts in `index`."""
        unit, scale = self._unit[index], self.scale[index]
        step = step.reshape(unit.shape)
        radial = self._dot(unit, step)
        turned = unit * (1 - radial) + step
        length = np.sqrt(self._dot(turned, turned)[..., self.polar])
        reals = self._reals[index] + step * scale
        reals[..., self.polar] = (turned * scale * np.exp(radial))[..., self.polar] / length
        return from_reals(reals)
