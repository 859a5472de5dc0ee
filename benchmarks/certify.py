"""The time of `certify` beside that of a design, and the rates that it keeps of the design's.

Run it with ``python -m benchmarks.certify``. The two take turns on the same draws, in one process.
"""

import argparse

import numpy as np

import coexist_nb as cx
from coexist_nb.common import Array
from coexist_nb.design import report
from coexist_nb.design.scaling import scale
from coexist_solver import certify, mmse_receivers

_CLOSE = cx.Scenario.close_radar()
#: Each kind of problem, with the fraction of the draws that it gets.
KINDS = {
    "defaults": (cx.Scenario(), 1),
    "100 Mbit/s": (_CLOSE, 1),
    "close radar, ζ = 0.1, ε = 0.0001": (
        _CLOSE.replace(radar_to_cell_error=0.1, cancellation_error=1e-4),
        1,
    ),
    "4 + 4 users, 4 antennas, R = 24": (
        cx.Scenario(
            uplink_users=4, downlink_users=4, bs_antennas=4, user_antennas=4, radar_antennas=24
        ),
        0.2,
    ),
    "4 + 4 users, 64 antennas at the base station, 5 Mbit/s": (
        cx.Scenario(uplink_users=4, downlink_users=4, bs_antennas=64, rate_bps=5e6),
        0.2,
    ),
}


def mmse_rates_bps(design: cx.Design, channels: cx.Channels, scenario: cx.Scenario) -> Array:
    """What the design's precoders are guaranteed with the MMSE receivers of the estimates."""
    cell = scale(channels, scenario, design.radar_precoder)
    V = report.transceivers_of(design, channels, cell).V
    return cell.rates_bps(certify(cell.problem, mmse_receivers(cell.problem, V)).rates)


def measure(scenario: cx.Scenario, seed: int) -> list[float]:
    """The seconds of a design and of two calls of `certify`, and the least shares of its rates.

    The second call gets random precoders of the same powers, with every stream in use. The shares
    are those of `certify` and of MMSE receivers. The list is empty if there is no design.
    """
    channels, rng = cx.draw_channels(scenario, seed), np.random.default_rng(seed)
    design = cx.design_transceivers(channels, scenario)
    if not design.feasible:
        return []
    own, others = (design.uplink_precoders, design.downlink_precoders), []
    for V in own:
        beams = rng.standard_normal((*V.shape, 2)) @ [1, 1j]
        norms = [np.linalg.norm(X, axis=(1, 2), keepdims=True) for X in (V, beams)]
        others += [beams * norms[0] / norms[1]]
    judged, at_random = (
        cx.certify(channels, scenario, *own),
        cx.certify(channels, scenario, *others),
    )
    rates = judged.rates_bps, mmse_rates_bps(design, channels, scenario)
    kept = [float((each / design.rates_bps).min()) for each in rates]
    return [design.seconds, judged.seconds, at_random.seconds, *kept]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=100)
    draws = parser.parse_args().draws
    header = "problem | draws with a design | design (ms) | `certify` (ms) | of random beams (ms)"
    print(f"| {header} | least rate kept (%) | MMSE keeps (%) |\n|---|{'--:|' * 6}")
    for kind, (scenario, share) in KINDS.items():
        rows = (measure(scenario, seed) for seed in range(int(share * draws)))
        found = np.array([row for row in rows if row])
        times = " | ".join(f"{1e3 * np.median(seconds):.0f}" for seconds in found.T[:3])
        kept = f"{100 * found[:, 3].min():.3f} | {100 * np.median(found[:, 4]):.0f}"
        print(f"| {kind} | {len(found)} | {times} | {kept} |", flush=True)


if __name__ == "__main__":
    main()
