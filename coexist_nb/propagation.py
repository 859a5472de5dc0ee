"""Random users in a hexagonal cell, and the channels between them.

Each user, path and fading matrix has a random stream of its own, named by the seed and by the
nodes it joins. So a change to one parameter, even a number of users or antennas, leaves every
other draw in place.
"""

import reprlib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from numbers import Complex
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .channels import AXES, Channels, checked_gains, marked_as_drawn, present_entries, sizes_of
from .common import Array, check
from .scenario import Scenario

__all__ = ["BS", "RADAR", "Layout", "Path", "line_of_sight_probability", "path_loss_db"]

#: A node is its kind ("bs", "radar", "uplink" or "downlink") and its index.
Node = tuple[str, int]
BS: Node = ("bs", 0)
RADAR: Node = ("radar", 0)

_KINDS = ("bs", "radar", "uplink", "downlink")
_FARTHEST_M = 1e9
_POSITION, _PATH, _FADING = range(3)
_SIZE_FIELDS = {
    "K": "uplink_users",
    "J": "downlink_users",
    "M0": "bs_antennas",
    "N0": "bs_antennas",
    "M": "user_antennas",
    "N": "user_antennas",
    "R": "radar_antennas",
}
#: The fields of a scenario that matter only when channels are drawn.
DRAWING_FIELDS = {
    *_SIZE_FIELDS.values(),
    *"cell_radius_m radar_distance_m reference_distance_m los_exponent nlos_exponent".split(),
    *"los_shadowing_db nlos_shadowing_db los_range_m los_decay_m rician_factor".split(),
    "los_rician_factor",
    "self_interference_gain_db",
}


@dataclass(frozen=True)
class Path:
    """The large-scale state of the path between two nodes, the same in both directions."""

    distance_m: float
    line_of_sight: bool
    shadowing_db: float
    loss_db: float  #: path loss with the shadowing included


def line_of_sight_probability(distance_m: ArrayLike, scenario: Scenario) -> Array:
    """The street-canyon model of 3GPP TR 38.901."""
    distance = np.maximum(distance_m, scenario.reference_distance_m)
    near = np.minimum(scenario.los_range_m / distance, 1)
    return near + np.exp(-distance / scenario.los_decay_m) * (1 - near)


def path_loss_db(distance_m: ArrayLike, line_of_sight: bool, scenario: Scenario) -> Array:
    """The close-in model without shadowing: free space up to D0, then a power law."""
    d0 = scenario.reference_distance_m
    exponent = scenario.los_exponent if line_of_sight else scenario.nlos_exponent
    free_space = 20 * np.log10(4 * np.pi * d0 / scenario.wavelength_m)
    return free_space + 10 * exponent * np.log10(np.maximum(distance_m, d0) / d0)


@lru_cache(maxsize=8)
def _numbering(rows: int, columns: int) -> Array:
    """A matrix's entries, numbered in growing squares, so an added antenna keeps the old ones."""
    row, column = np.indices((rows, columns))
    return np.asarray(np.maximum(row, column) * (np.maximum(row, column) + 1) + row - column)


def _check_nodes(keys: Iterable[object], nodes: Collection[Node]) -> None:
    for key in keys:
        if key not in nodes:
            raise ValueError(
                f"positions_m has no node {key!r}. The nodes are {', '.join(map(repr, nodes))}."
            )


class _Positions(dict[Node, complex]):
    """The position of each node. Setting any other key is refused, since no path would read it."""

    def __setitem__(self, node: Node, position: complex) -> None:
        _check_nodes([node], self)
        super().__setitem__(node, position)

    def __reduce__(self) -> tuple[type, tuple[dict[Node, complex]]]:
        return type(self), (dict(self),)  # A copy would otherwise be filled key by key.


class Layout:
    """Where the nodes of one draw stand, and the paths between them.

    ``Layout(scenario, seed)`` is the geometry behind ``draw_channels(scenario, seed)``.

    Attributes:
        uplink: The uplink users' nodes.
        downlink: The downlink users' nodes.
        corners_m: The hexagon's six corners as x + jy, with the base station at 0.
        positions_m: x + jy of every node. Change one, and its path losses and rays follow while its
            fading stays. A path can also become clear or blocked, as that chance depends on its
            length. The keys are nodes, such as ``("radar", 0)``, and any other key is refused.
    """

    def __init__(self, scenario: Scenario, seed: int = 0) -> None:
        self._scenario, self._seed = scenario, check.whole("seed", seed, 0)
        self.uplink = [("uplink", k) for k in range(scenario.uplink_users)]
        self.downlink = [("downlink", j) for j in range(scenario.downlink_users)]
        self.corners_m = scenario.cell_radius_m * np.exp(1j * np.pi / 3 * np.arange(6))
        positions = {BS: 0j, RADAR: scenario.cell_radius_m + scenario.radar_distance_m + 0j}
        for user in self.uplink + self.downlink:
            # The hexagon is three equal rhombi, each spanned by two corners 120° apart.
            rng = self._stream(_POSITION, user)
            rhombus = 2 * rng.integers(3)
            positions[user] = rng.random(2) @ self.corners_m[[rhombus, rhombus - 2]]
        self.positions_m: dict[Node, complex] = _Positions(positions)
        self._nodes = dict.fromkeys(positions)

    def path(self, one: Node, other: Node) -> Path:
        """Length, line-of-sight state, shadowing and loss between two nodes."""
        _check_nodes([*self.positions_m, one, other], self._nodes)  # `update` may have added a key.
        scenario, rng = self._scenario, self._stream(_PATH, *sorted([one, other]))
        distance = float(abs(self.positions_m[one] - self.positions_m[other]))
        clear = bool(rng.random() < line_of_sight_probability(distance, scenario))
        spread = scenario.los_shadowing_db if clear else scenario.nlos_shadowing_db
        shadowing = spread * rng.standard_normal()
        loss = float(path_loss_db(distance, clear, scenario)) + shadowing
        return Path(distance, clear, shadowing, loss)

    def channel(self, receiver: Node, sender: Node) -> Array:
        """The channel matrix between two nodes.

        It has Rayleigh fading, to which a path with line of sight adds a ray if the scenario's
        `los_rician_factor` is above 0. From the base station to itself it is Rician.
        """
        scenario = self._scenario
        antennas = {BS: scenario.bs_antennas, RADAR: scenario.radar_antennas}
        rows, columns = (antennas.get(node, scenario.user_antennas) for node in (receiver, sender))
        order = _numbering(rows, columns)
        normal = self._stream(_FADING, receiver, sender).standard_normal(2 * order.max() + 2)
        fading = normal.view(complex)[order] / np.sqrt(2)
        if receiver == sender:
            rician = (np.sqrt(scenario.rician_factor) + fading) / np.sqrt(
                1 + scenario.rician_factor
            )
            return rician * 10 ** (scenario.self_interference_gain_db / 20)
        path = self.path(receiver, sender)
        if path.line_of_sight and scenario.los_rician_factor:
            ray = np.outer(
                self._steering(receiver, sender, rows), self._steering(sender, receiver, columns)
            )
            scattered = 1 / (1 + scenario.los_rician_factor)
            fading = np.sqrt(1 - scattered) * ray + np.sqrt(scattered) * fading
        return fading * 10 ** (-path.loss_db / 20)

    def channels(self) -> Channels:
        """Every channel, for the nodes where they now stand."""
        scenario, channel, up, down = self._scenario, self.channel, self.uplink, self.downlink
        K, J = len(up), len(down)
        b, u, r = scenario.bs_antennas, scenario.user_antennas, scenario.radar_antennas
        entries = (b + J * u + r) * (b + K * u + r) - r**2  # from every antenna to every other
        check.fits(f"Channels for {K} + {J} users with {u} antennas each", check.COPIES * entries)
        return Channels(
            uplink=np.reshape([channel(BS, k) for k in up], (-1, b, u)),
            downlink=np.reshape([channel(j, BS) for j in down], (-1, u, b)),
            self_interference=channel(BS, BS),
            cross=np.reshape([channel(j, k) for j in down for k in up], (J, K, u, u)),
            uplink_to_radar=np.reshape([channel(RADAR, k) for k in up], (-1, r, u)),
            bs_to_radar=channel(RADAR, BS),
            radar_to_bs=channel(BS, RADAR),
            radar_to_downlink=np.reshape([channel(j, RADAR) for j in down], (-1, u, r)),
        )

    def _steering(self, node: Node, towards: Node, antennas: int) -> Array:
        """The steering vector of a node's array, which lies along the y axis, towards another."""
        scenario, offset = self._scenario, self.positions_m[towards] - self.positions_m[node]
        sine = offset.imag / abs(offset) if offset else 0.0
        spacing = scenario.element_spacing_wavelengths if node == RADAR else 0.5
        return np.exp(scenario.steering_sign * 2j * np.pi * spacing * sine * np.arange(antennas))

    def _stream(self, purpose: int, *nodes: Node) -> np.random.Generator:
        key = [purpose] + [part for kind, index in nodes for part in (_KINDS.index(kind), index)]
        return np.random.default_rng(np.random.SeedSequence(self._seed, spawn_key=key))


def draw_channels(
    scenario: Scenario,
    seed: int = 0,
    *,
    given: Mapping[str, ArrayLike] | Channels | None = None,
    positions_m: Mapping[Node, complex] | None = None,
) -> Channels:
    """Drop users in the cell and draw every channel. The same seed gives the same draw.

    Args:
        scenario: The geometry, the propagation, and the numbers of users and antennas.
        seed: Names the draw.
        given: Arrays to use as they are, such as ``{"self_interference": H}``. Only the others are
            drawn, and the result's `drawn` names them. The sizes of the given arrays replace the
            scenario's. The drawn users stand at random, wherever those of the given arrays stood.
            For a :class:`.Channels`, those of its arrays that were drawn are drawn again.
        positions_m: Where some nodes stand, as x + jy, such as ``{("radar", 0): 100 + 5j,
            ("uplink", 1): -20j}``. The base station is ``("bs", 0)``, at 0 unless it is moved, and
            users count from 0. The other nodes, and all the fading, stay as the seed has them.
    """
    if given is None:
        return _placed(scenario, seed, positions_m).channels()
    if isinstance(given, Channels):
        given = {name: H for name, H in vars(given).items() if name not in given.drawn}
    if not isinstance(given, Mapping) or given.keys() - AXES.keys():
        raise ValueError(
            f"given must be a dict with some of the keys {', '.join(AXES)}, got "
            f"{reprlib.repr(list(given) if isinstance(given, Mapping) else given)}."
        )
    arrays = {name: checked_gains(name, value) for name, value in given.items()}
    if positions_m and len(arrays) == len(AXES):
        raise ValueError("positions_m has no effect, since every array is given and none is drawn.")
    rest = draw_rest(arrays, scenario, seed, positions_m)
    return marked_as_drawn(Channels(**arrays, **rest), rest)


def _placed(scenario: Scenario, seed: int, positions_m: Any) -> Layout:
    """The layout of a seed, with the nodes of `positions_m` moved."""
    layout = Layout(scenario, seed)
    if not isinstance(positions_m, Mapping | None):
        raise ValueError(
            "positions_m must be a dict such as {('radar', 0): 100 + 5j}, got "
            f"{reprlib.repr(positions_m)}."
        )
    for node, position in (positions_m or {}).items():
        is_number = isinstance(position, Complex) and not isinstance(position, bool)
        if not (is_number and abs(position) <= _FARTHEST_M):
            raise ValueError(
                f"positions_m[{node!r}] must be one number x + 1j*y, within {_FARTHEST_M:g} m of "
                f"0, got {reprlib.repr(position)}."
            )
        layout.positions_m[node] = complex(position)
    return layout


def sizes_in(scenario: Scenario) -> dict[str, int]:
    """The sizes of a scenario's draws, by letter."""
    return {letter: getattr(scenario, field) for letter, field in _SIZE_FIELDS.items()}


def draw_rest(
    given: Mapping[str, Array], scenario: Scenario, seed: int, positions_m: Any = None
) -> dict[str, Array]:
    """The arrays that are not `given`, for the users and the antennas of those that are."""
    sizes = sizes_in(scenario) | sizes_of(given)
    if len(given) == len(AXES):
        return {}
    # A draw has M0 = N0 and M = N, so it takes the larger of each, and is then cut to size.
    largest = {
        _SIZE_FIELDS[letter]: sizes[letter] for letter in sorted(sizes, key=sizes.__getitem__)
    }
    whole = _placed(scenario.replace(**largest), seed, positions_m).channels()
    rest = {
        name: getattr(whole, name)[tuple(slice(sizes[letter]) for letter in AXES[name])]
        for name in AXES
        if name not in given
    }
    # A user with fewer antennas than the others lacks them in the drawn arrays too.
    present = present_entries(rest, known=given)
    return {name: array * present[name] for name, array in rest.items()}
