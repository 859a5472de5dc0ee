"""From channels and a scenario to a certified :class:`.Design`."""

import time
from collections.abc import Callable
from contextvars import ContextVar
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from coexist_solver import maximise_worst_case_snr, minimise_interference

from ..channels import Channels
from ..common.threads import ONE_THREAD
from ..scenario import Scenario
from . import report
from .blocked import blocked_users, with_blocked, without_blocked
from .options import Options, check_inputs
from .radar_side import WatchedAngles, radar_precoder_of
from .result import Design
from .scaling import ScaledCell
from .verdict import certified_fields, nobody_fields

Recall = Callable[[Channels, Scenario, object, Callable[[], Design]], Design]
#: Set during a draw of a cached sweep. It gets a design's arguments and a way to make it.
RECALL: ContextVar[Recall | None] = ContextVar("recall", default=None)


def design_transceivers(
    channels: Channels,
    scenario: Scenario,
    method: str = "joint",
    *,
    objective: str = "interference",
    sector_deg: tuple[float, float] | None = None,
    solver: str | None = None,
    start: Design | str | None = None,
    effort: float = 1,
    radar_precoder: ArrayLike | None = None,
) -> Design:
    """Design the transceivers that least disturb the radar while guaranteeing every user's rate.

    Each rate must hold for every channel in the error balls, and each node must keep to its power
    limit. Whatever the method, the result is judged by the same certificate. The same inputs give
    the same design.

    Args:
        channels: The estimates. They set the numbers of users and antennas. A user's last antennas
            do not exist if they are zero in all its channels, so users may differ in size.
        scenario: The rates, error radii, distortion, noise and power limits.
        method: ``"joint"`` moves all the unknowns at once by Newton's method, and is the fastest.
            ``"sdp"`` is Algorithm 2 with compact LMIs. ``"printed"`` is Algorithm 2 with the
            paper's stacked LMIs, for small cases.
        objective: ``"interference"`` minimises the worst-case power that reaches the radar, as the
            paper does. ``"detection"`` maximises the radar's guaranteed SNR (P1.A), which is
            :func:`worst_case_snr`, and never does worse at that. It needs ``method="joint"``.
        sector_deg: For ``"detection"``, the lowest and highest angle to watch. By default the only
            angle is the scenario's `target_angle_deg`.
        solver: For ``"sdp"`` and ``"printed"``: ``"CLARABEL"`` (the default), ``"SCS"``, or
            ``"ECOS"`` if every error radius is 0.
        start: For ``"joint"``: an earlier design with the same users and antennas, made for any
            channels and scenario. Its cell is tried as well as the usual starts, so the objective
            is no worse than without it, nor than that cell's if it meets these targets. To keep
            its radar too, give its `radar_precoder`.
            For ``"sdp"`` and ``"printed"``: ``"full_power"`` starts every node at its power
            limit, which takes many more rounds. By default each link starts near what it needs.
        effort: For ``"joint"``: multiplies the budget of restarts, by up to 100. Above 1 the
            design is never worse than at 1, and the extra budget is spent in full, unless the floor
            is within 0.05 dB or the targets are proved out of reach. Below 1 it saves time.
        radar_precoder: F (R, R). The radar sends √P_R·F s, and every rate allows for it. By default
            the radar projects, and is heard only if `radar_to_cell_error` is above 0, or if it is
            so loud that the rounding of channels in single precision matters.

    Returns:
        The design. A target that cannot be met gives ``feasible=False``, and no exception. So
        does a user whose channel is blocked, with an SNR below -60 dB at full power. The message
        names it, and the others are served as if it had asked for no rate.

    Raises:
        ValueError: For a bad argument, or a problem that is too large for the method.
    """
    check_inputs(channels, scenario)
    options = Options(method, objective, sector_deg, solver, start, radar_precoder, effort)
    make = partial(_design, channels, scenario, options)
    recall = RECALL.get()
    return recall(channels, scenario, options, make) if recall else make()


def _design(channels: Channels, scenario: Scenario, options: Options) -> Design:
    started = time.perf_counter()
    blocked = blocked_users(channels, scenario)
    cell, watched = options.scaled(channels, without_blocked(blocked, channels, scenario)), None
    if options.objective == "detection":
        watched = WatchedAngles(channels, scenario, options.sector_deg, options.radar_precoder)
    if cell is None:
        given = options.radar_precoder
        F = None if given is None else radar_precoder_of(channels, scenario, given)
        fields = nobody_fields(channels, scenario, F)
        if watched:
            fields["detection_snr"] = float(watched.quiet_snr.min())
    elif options.method == "joint":
        fields = _by_joint_method(channels, scenario, cell, options, watched)
    else:
        fields = _by_algorithm_2(channels, scenario, cell, options)
    fields = with_blocked(blocked, channels, fields)
    seconds = time.perf_counter() - started
    return Design(**fields, method=options.method, objective=options.objective, seconds=seconds)


@ONE_THREAD.held()
def _by_joint_method(
    channels: Channels,
    scenario: Scenario,
    cell: ScaledCell,
    options: Options,
    watched: WatchedAngles | None,
) -> dict[str, Any]:
    earlier, effort = options.start, options.effort
    start = report.transceivers_of(earlier, channels, cell) if isinstance(earlier, Design) else None
    if watched is None:
        solution, snr = minimise_interference(cell.problem, effort, start), None
    else:
        solution = maximise_worst_case_snr(cell.problem, watched.beside(cell), effort, start)
        snr = watched.least_snr(cell, solution.transceivers.V)
    fields = certified_fields(channels, scenario, cell, solution, effort=effort)
    return fields | {"detection_snr": snr}


def _by_algorithm_2(
    channels: Channels, scenario: Scenario, cell: ScaledCell, options: Options
) -> dict[str, Any]:
    from ..alternating.algorithm import solve  # Only here is cvxpy loaded.

    with ONE_THREAD.held():
        full_power = options.start == "full_power"
        solution, discarded = solve(cell.problem, options.method, str(options.solver), full_power)
        fields = certified_fields(channels, scenario, cell, solution, effort=None)
    return fields | {"discarded_steps": discarded}
