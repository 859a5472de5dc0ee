"""The options of a design, and every check that can refuse one before any work is done."""

import importlib.util
import reprlib
from dataclasses import dataclass
from numbers import Real
from typing import Any

from ..alternating import limits as alternating_limits
from ..channels import Channels
from ..scenario import MOST_RADAR_ANTENNAS, Scenario
from . import limits, report
from .radar_side import checked_sector, radar_precoder_of
from .result import Design
from .scaling import ScaledCell, extent, scale

METHODS = ("joint", "sdp", "printed")
OBJECTIVES = ("interference", "detection")
SOLVERS = ("CLARABEL", "SCS", "ECOS")
#: Time grows in proportion to effort, and far less than this finds what restarts can find.
MOST_EFFORT = 100


def check_inputs(channels: object, scenario: object) -> None:
    """Refuse arguments of the wrong kind, such as the two in the wrong order."""
    for name, value, kind in (("channels", channels, Channels), ("scenario", scenario, Scenario)):
        if not isinstance(value, kind):
            raise ValueError(f"{name} must be a {kind.__name__}, got a {type(value).__name__}.")


@dataclass
class Options:
    """The options of :func:`.design_transceivers`, checked and in one spelling."""

    method: str = "joint"
    objective: str = "interference"
    sector_deg: tuple[float, float] | None = None
    solver: str | None = None
    start: str | Design | None = None
    radar_precoder: Any = None
    effort: float = 1

    def __post_init__(self) -> None:
        method, solver = self.method, self.solver
        _check_choice("method", method, METHODS)
        _check_choice("objective", self.objective, OBJECTIVES)
        if self.objective == "detection" and method != "joint":
            raise ValueError(f"objective='detection' needs method='joint', got method={method!r}.")
        if self.objective != "detection" and self.sector_deg is not None:
            raise ValueError(
                f"sector_deg={self.sector_deg!r} has no effect without objective='detection'."
            )
        self.sector_deg = checked_sector(self.sector_deg)
        self.effort = _checked_effort(self.effort)
        if self.effort != 1 and method != "joint":
            raise ValueError(
                f"effort={self.effort:g} needs method='joint', as method={method!r} never restarts."
            )
        _check_start(self.start, method)
        if method != "joint":
            self.solver = _checked_solver("CLARABEL" if solver is None else solver)
        elif solver is not None:
            raise ValueError(
                f"method='joint' uses no conic solver, got solver={solver!r}. Leave solver out, "
                "or use method='sdp'."
            )

    def scaled(self, channels: Channels, scenario: Scenario) -> ScaledCell | None:
        """The problem, if the method and the solver take it. None if no user asks for a rate."""
        if (antennas := channels.sizes["R"]) > MOST_RADAR_ANTENNAS:
            raise ValueError(
                f"These channels have R = {antennas:,} radar antennas, and a design takes up to "
                f"{MOST_RADAR_ANTENNAS:,}."
            )
        if isinstance(self.start, Design):
            self.start = report.checked_design("start", self.start, channels)
        users, antennas, at_user = extent(channels, scenario)
        if not users:
            return None
        # The other methods take less than this one, so what passes is small enough to build.
        limits.check_size(users, antennas, at_user)
        cell = scale(channels, scenario, radar_precoder_of(channels, scenario, self.radar_precoder))
        if self.solver == "ECOS" and not alternating_limits.perfect_csi(cell.problem):
            raise ValueError(
                "solver='ECOS' has no semidefinite cone, which channel error needs. Set "
                "csi_error, radar_csi_error, radar_to_cell_error and cancellation_error to 0, or "
                "use solver='CLARABEL' or 'SCS'."
            )
        if self.method != "joint":
            alternating_limits.check_size(cell.problem, self.method)
        return cell


def _check_choice(name: str, value: Any, allowed: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"{name} must be one of {', '.join(allowed)}, got {value!r}.")


def _checked_effort(effort: Any) -> float:
    if (
        isinstance(effort, bool)
        or not isinstance(effort, Real)
        or effort <= 0
        or not effort <= MOST_EFFORT
    ):
        raise ValueError(
            f"effort must be a number above 0 and up to {MOST_EFFORT}, got {reprlib.repr(effort)}."
        )
    return float(effort)


def _check_start(start: Any, method: str) -> None:
    if isinstance(start, Design):
        if method != "joint":
            raise ValueError(f"A Design as start needs method='joint', got method={method!r}.")
    elif isinstance(start, str) and start == "full_power":
        if method == "joint":
            raise ValueError("start='full_power' needs method='sdp' or method='printed'.")
    elif start is not None:
        raise ValueError(f"start must be a Design or 'full_power', got {reprlib.repr(start)}.")


def _checked_solver(solver: Any) -> str:
    if not isinstance(solver, str) or solver.upper() not in SOLVERS:
        raise ValueError(f"solver must be None or one of {', '.join(SOLVERS)}, got {solver!r}.")
    if importlib.util.find_spec(solver.lower()) is None:
        raise ValueError(
            f"solver={solver!r} is not installed. Leave solver out, or run "
            f"`pip install {solver.lower()}`, which on some systems needs a C compiler."
        )
    return solver.upper()
