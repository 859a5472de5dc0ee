"""How close the joint method comes to the best of many random starts, on fresh channels.

Run it with ``python -m benchmarks.quality``. Each kind of problem is solved at its own rate and at
fractions of each draw's highest common rate. The reference follows every one of its starts to full
accuracy, with all streams and no pruning, and the certificate judges each. Its starts skip most of
the method's first rounds, which would make them more alike. The highest rates are found at an
effort of 1, so that every ``--effort`` meets the same problems.
"""

import argparse
import math
from typing import Any

import numpy as np

import coexist_nb as cx
from coexist_nb.common import Array
from coexist_nb.design.radar_side import radar_precoder_of
from coexist_nb.design.scaling import scale
from coexist_solver.descent.lagrangian import take
from coexist_solver.descent.loop import descend
from coexist_solver.models.exact import ExactModel
from coexist_solver.search.continuation import STAGES, solution_of
from coexist_solver.search.starts import low_leakage_beams, redrawn_beams, start_from


def _both(error: float = 0.1, distortion_db: float = -70) -> dict[str, Any]:
    errors = {"csi_error": error, "radar_csi_error": error}
    return errors | {"tx_distortion_db": distortion_db, "rx_distortion_db": distortion_db}


def _sized(users: int, antennas: int, radar: int) -> dict[str, Any]:
    sizes = {"uplink_users": users, "downlink_users": users, "radar_antennas": radar}
    return sizes | {"bs_antennas": antennas, "user_antennas": antennas}


_CLOSE = {"rate_bps": 5e6, "radar_distance_m": 20, "radar_to_cell_error": 0.01}
#: The method was tuned on lower seeds.
FIRST_SEED = 3000
#: Changes to the default scenario, and the shares of the highest common rate to try as well.
#: In a kind whose name ends in "no projection", the radar's precoder is the identity.
KINDS: dict[str, tuple[dict[str, Any], tuple[float, ...]]] = {
    "defaults": ({}, ()),
    "5 Mbit/s": ({"rate_bps": 5e6}, ()),
    "5 Mbit/s, distortion -55 dB": ({"rate_bps": 5e6, **_both(0.1, -55)}, ()),
    "100 Mbit/s": ({"rate_bps": 1e8}, (0.5, 0.9, 0.99)),
    "200 Mbit/s": ({"rate_bps": 2e8}, ()),
    "100 Mbit/s, error 0.02, -90 dB": ({"rate_bps": 1e8, **_both(0.02, -90)}, (0.9,)),
    "error 0.3": (_both(0.3), (0.9,)),
    "1 antenna": (_sized(2, 1, 8), (0.9,)),
    "4 + 4 users": ({"rate_bps": 5e6, **_sized(4, 2, 12)}, (0.9,)),
    "1 + 1 users, 4 antennas": ({"rate_bps": 5e8, **_sized(1, 4, 12), **_both(0.05, -90)}, ()),
    "4 antennas": ({"rate_bps": 5e7, **_sized(2, 4, 16)}, ()),
    "radar error 0.1": ({"radar_to_cell_error": 0.1}, ()),
    "radar error 0.1, no projection": ({"radar_to_cell_error": 0.1}, (0.9,)),
    "5 Mbit/s, cancellation error 0.001": ({"rate_bps": 5e6, "cancellation_error": 1e-3}, (0.9,)),
    "close radar, both errors": (_CLOSE | {"cancellation_error": 1e-4}, ()),
    "close radar, no projection": (_CLOSE, (0.5,)),
}


def multi_start_w(
    channels: cx.Channels, scenario: cx.Scenario, starts: int, radar_precoder: Array | None = None
) -> float:
    """The least certified interference from `starts` random beams. Infinite if none is feasible."""
    cell = scale(channels, scenario, radar_precoder_of(channels, scenario, radar_precoder))
    model = ExactModel(cell.problem, int(cell.problem.streams.max()))
    beams = redrawn_beams(model, low_leakage_beams(model), starts, 1, np.random.default_rng(1))
    state = start_from(model, beams, STAGES[0].smoothing, rounds=1)
    for stage in STAGES if state.n_starts else ():
        state = descend(model, state, stage._replace(steps=60, merge_distance=0))
    each = (solution_of(model, take(state, k)) for k in np.arange(state.n_starts)[:, None])
    found = [x.certificate.interference for x in each if x.certificate.feasible]
    return min(found, default=math.inf) * cell.interference_unit_w


def compare(
    _: cx.Channels,
    scenario: cx.Scenario,
    seed: int,
    shares: tuple[float, ...],
    starts: int,
    projects: bool,
    effort: float,
) -> list[dict[str, Any]]:
    """One row for each rate. The excess is infinite where only the reference is feasible."""
    channels = cx.draw_channels(scenario, FIRST_SEED + seed)
    F = None if projects else np.eye(scenario.radar_antennas)
    highest = cx.highest_common_rate(channels, scenario, radar_precoder=F) if shares else 0
    rates = {"own": scenario.rate_bps} | {f"{s:.0%} of highest": s * highest for s in shares}
    rows = []
    for name, rate in rates.items():
        at = scenario.replace(rate_bps=rate)
        design = cx.design_transceivers(channels, at, radar_precoder=F, effort=effort)
        reference = multi_start_w(channels, at, starts, F)
        ours = design.interference_w if design.feasible else math.inf
        excess = (
            10 * math.log10(ours / min(ours, reference))
            if min(ours, reference) < math.inf
            else math.nan
        )
        rows.append({"rate": name, "excess_db": excess})
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=25, help="of each kind")
    parser.add_argument("--starts", type=int, default=32, help="of the reference")
    parser.add_argument("--effort", type=float, default=1, help="of the designs")
    arguments = parser.parse_args()
    print("| kind | rate | feasible | within 0.05 dB | worst excess (dB) |\n|---|---|--:|--:|--:|")
    for kind, (changes, shares) in KINDS.items():
        table = cx.sweep(
            cx.Scenario(**changes),
            draws=arguments.draws,
            measure=compare,
            progress=False,
            shares=shares,
            starts=arguments.starts,
            effort=arguments.effort,
            projects=not kind.endswith("no projection"),
        )
        for rate, excess in table.groupby("rate", sort=False)["excess_db"]:
            counts = f"{excess.count()} | {(excess <= 0.05).sum()} | {excess.max():.3f}"
            print(f"| {kind} | {rate} | {counts} |", flush=True)


if __name__ == "__main__":
    main()
