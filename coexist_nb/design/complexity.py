"""The sizes of the LMIs in a precoder step, and the paper's bound on the work to solve them.

Sizes are those of real matrices, so a complex LMI counts twice its rows.
"""

from typing import NamedTuple

import numpy as np

from ..alternating.limits import compact_sizes, node_streams, stacked_sizes
from ..common import Array
from ..propagation import draw_channels
from ..scenario import Scenario
from .scaling import scale_users

__all__ = ["Shape", "operation_counts", "shapes"]


class Shape(NamedTuple):
    """A real semidefinite programme in standard form."""

    unknowns: int  #: the number of real unknowns
    blocks: Array  #: the size of each diagonal block

    @property
    def operations(self) -> float:
        """(1 + Σa)^½ · n · (n² + nΣa² + Σa³), for n unknowns and blocks of size a.

        It bounds the arithmetic of an interior-point method up to a constant factor, and takes no
        account of sparsity.
        """
        n, a = float(self.unknowns), self.blocks.astype(float)
        return float(np.sqrt(1 + a.sum()) * n * (n**2 + n * (a**2).sum() + (a**3).sum()))


def shapes(scenario: Scenario) -> dict[str, Shape]:
    """The precoder step (II.A) at the scenario's numbers of users, antennas and streams.

    Returns:
        Three forms, each of which counts a power limit as one block, as the paper does.

        - ``"stated"``: the sizes that the paper states. It gives a block size only for pairs of
          links in opposite directions, and we use that size for every pair. Its identity blocks
          have dᵢdⱼ rows, which is fewer than z has.
        - ``"stacked"``: the LMIs of ``method="printed"``, whose identity blocks match z.
        - ``"compact"``: the LMIs of ``method="sdp"``.
    """
    # Only the sizes of this draw are used.
    problem = scale_users(True, draw_channels(scenario, seed=0), scenario).problem
    N, M, d = problem.rx_antennas, problem.tx_antennas[problem.node], problem.streams
    links, nodes, R = len(d), len(problem.tx_antennas), scenario.radar_antennas
    entries, node_entries = int(2 * M @ d), problem.tx_antennas * node_streams(problem)

    pairs = 2 * (np.outer(N, M) + np.outer(d, d) + 1)
    radar = 2 * (R * (d + M).sum() + R * M.max() + 1)
    slacks, powers = 2 * (links + 1) * nodes, 2 * node_entries + 1
    return {
        "stated": Shape(entries + 2 * links + 2, np.r_[pairs.ravel(), radar, node_entries + 1]),
        "stacked": Shape(entries + slacks, np.r_[stacked_sizes(problem).ravel(), powers]),
        "compact": Shape(
            entries + slacks + int(M @ M),
            np.r_[compact_sizes(problem).ravel(), 2 * (M + d), powers],
        ),
    }


def operation_counts(scenario: Scenario) -> dict[str, float]:
    """The bound :attr:`Shape.operations` for each of the three :func:`shapes`."""
    return {name: shape.operations for name, shape in shapes(scenario).items()}
