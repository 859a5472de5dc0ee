"""The sizes of the LMIs, and the largest problems that the two forms of Algorithm 2 take."""

import numpy as np

from coexist_solver import Problem

from ..common import Array
from .lmi import radar_columns

#: For `sdp` with channel error: the most users, by the most antennas at any node of the cell. The
#: solver's memory grows as the eighth power of the antennas, and the radar's hardly count.
MOST_USERS = {2: 40, 3: 16, 4: 8}
#: The same for both methods with perfect CSI, which needs no LMI.
MOST_USERS_WITH_PERFECT_CSI = {2: 40, 4: 16, 8: 8}
#: For `printed` with channel error: antennas at a node, and rows in all its complex LMIs together.
MOST_PRINTED_ANTENNAS, MOST_PRINTED_ROWS = 3, 300
#: For `sdp` with channel error and a radar that is heard: its LMIs' blocks, over all users.
MOST_RADAR_BLOCKS = 1024


def exact_links(problem: Problem) -> bool:
    """Whether no error ball bears on a rate, so that the MMSE receivers are the best."""
    return not (problem.radii.any() or problem.residual_radii.any() or _radar_leaks(problem))


def perfect_csi(problem: Problem) -> bool:
    """Whether every error ball is a point, so that no step needs a semidefinite cone."""
    return exact_links(problem) and not problem.to_radar_radii.any()


def check_size(problem: Problem, method: str) -> None:
    """Refuse what `printed` does not model or would take it over a minute, and `sdp` over several.

    The caller has checked that `joint` takes the problem, so that is always sound advice.
    """
    refusal = _beyond_compact_form(problem, method)
    if method == "printed":
        other = "method='joint'" if refusal else "method='sdp'"
        if name := _beyond_the_paper(problem):
            raise ValueError(
                f"method='printed' has only the paper's LMIs, which leave out {name}. Use {other}."
            )
        if not perfect_csi(problem):
            _check_stacked_size(problem, other)
    if refusal:
        raise ValueError(f"{refusal}, or method='joint', which takes large arrays too.")


def _radar_leaks(problem: Problem) -> bool:
    return problem.radar_precoder is not None and bool(problem.from_radar_radii.any())


def _beyond_the_paper(problem: Problem) -> str:
    """The names of what the problem has and the paper does not."""
    used = {
        "radar_to_cell_error": _radar_leaks(problem),
        "radar_precoder": problem.radar_precoder is not None and not _radar_leaks(problem),
        "cancellation_error": problem.residual_radii.any(),
    }
    return " and ".join(name for name in used if used[name])


def _check_stacked_size(problem: Problem, other: str) -> None:
    antennas = max(problem.channels.shape[2:])
    uncertain = np.vstack([problem.radii, problem.to_radar_radii]) > 0
    rows = stacked_sizes(problem)[uncertain].sum() // 2
    if antennas > MOST_PRINTED_ANTENNAS or rows > MOST_PRINTED_ROWS:
        raise ValueError(
            f"method='printed' is for small cases. With channel error it takes up to "
            f"{MOST_PRINTED_ANTENNAS} antennas at a node and {MOST_PRINTED_ROWS} rows in all "
            f"its LMIs, such as 1 + 1 users with 2 antennas and 8 at the radar. This problem "
            f"has {antennas} antennas and {rows} rows. Use fewer users, antennas or streams, "
            f"or {other}, which solves the same problem with less work."
        )


def _beyond_compact_form(problem: Problem, method: str) -> str:
    """Why the problem is too large even without the stacked LMIs, or "" if it is not."""
    users, _, *sides = problem.channels.shape
    antennas, exact = max(sides), perfect_csi(problem)
    limits = MOST_USERS_WITH_PERFECT_CSI if exact else MOST_USERS
    if not any(antennas <= most and users <= limits[most] for most in limits):
        sizes = ", ".join(f"{limits[most]} users with {most} antennas" for most in limits)
        return (
            f"With {'perfect CSI' if exact else 'channel error'}, method={method!r} takes up to "
            f"one of: {sizes} at a node. These channels have {users} users with a rate to meet "
            f"and {antennas} antennas. Use fewer users or antennas"
        )
    if not exact_links(problem):
        blocks = sum(len(radar_columns(problem, link)) for link in range(users))
        if blocks > MOST_RADAR_BLOCKS:
            return (
                f"method={method!r} needs a block for each user and each distinct singular value "
                f"of radar_precoder, and takes up to {MOST_RADAR_BLOCKS:,}. This problem has "
                f"{blocks:,}. Use fewer users or a projector"
            )
    return ""


def stacked_sizes(problem: Problem) -> Array:
    """(links + 1, nodes) sizes 2(1 + len z + NM) of the stacked LMIs, the radar's last."""
    N, M, R = problem.rx_antennas[:, None], problem.tx_antennas, problem.to_radar.shape[1]
    sent, psi, upsilon = node_streams(problem), problem.psi > 0, problem.upsilon > 0
    terms = np.maximum(problem.beta.astype(int) + psi * M + upsilon * N, 1)
    links = problem.streams[:, None] * sent * terms + N * M
    return 2 * (1 + np.vstack([links, R * sent * (1 + psi * M) + R * M]))


def compact_sizes(problem: Problem) -> Array:
    """(links + 1, nodes) sizes 2(NM + 1) of the compact LMIs, the radar's last."""
    rows = np.append(problem.rx_antennas, min(problem.to_radar.shape[1:]))
    return 2 * (np.outer(rows, problem.tx_antennas) + 1)


def node_streams(problem: Problem) -> Array:
    """(nodes,) streams that each node sends."""
    return np.asarray(problem.sends.astype(int) @ problem.streams)
