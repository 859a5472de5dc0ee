"""SciPy's `cho_factor` and `cho_solve`, written out because this library needs NumPy alone."""

import numpy as np

from ..linalg import Array

#: NumPy has no triangular solver, so its general one takes this many rows at a time. More rows
#: save calls, and waste arithmetic on the zeros.
_BLOCK = 40


class DefiniteSystems:
    """The equations matrix·x = b, for real, symmetric `matrices` (count, n, n).

    Each matrix has its own right-hand `sides` b (count, k, n), and is factorised as LLᵀ.
    """

    def __init__(self, matrices: Array, sides: Array) -> None:
        count, k, n = sides.shape
        # With the sides as further rows, factorising also turns them into L⁻¹b.
        self._bordered = np.zeros((count, n + k, n + k)).mT  # LAPACK reads by columns
        self._bordered[:, :n, :n], self._bordered[:, n:, :n] = matrices.mT, sides
        self._diagonals = np.einsum("sii->si", self._bordered)
        self._diagonals[:, n:] = 1e300
        self._unshifted, self._n = self._diagonals[:, :n].copy(), n
        self._factors = np.zeros(self._bordered.shape)
        np.einsum("sii->si", self._factors)[...] = 1

    def factorise(self, index: int, shift: Array | float) -> bool:
        """Factorise one matrix with `shift` added to its diagonal, if that is positive definite."""
        self._diagonals[index, : self._n] = self._unshifted[index] + shift
        try:
            self._factors[index] = np.linalg.cholesky(self._bordered[index])
        except np.linalg.LinAlgError:
            return False
        return True

    def solve(self) -> Array:
        """The solutions (count, k, n). They are zero for a matrix that was not factorised."""
        n = self._n
        upper, x = self._factors[:, :n, :n].mT, self._factors[:, n:, :n].mT.copy()
        for stop in range(n, 0, -_BLOCK):
            rows = slice(max(stop - _BLOCK, 0), stop)
            known = upper[:, rows, stop:] @ x[:, stop:]
            x[:, rows] = np.linalg.solve(upper[:, rows, rows], x[:, rows] - known)
        return x.mT
