"""How time and memory grow, up to the limits of `joint` and `codesign`.

Run it with ``python -m benchmarks.sizes``. Each size is solved at a low rate, and at a high one
that is near or beyond what the cell can carry, where the search works hardest.
"""

import argparse

import numpy as np

import coexist_nb as cx

from .methods import outcomes

#: Users in all, antennas at the base station, at a user and at the radar, and the high rate.
SIZES = {
    "joint": (
        *((8, antennas, 2, 8, 2e8) for antennas in (8, 16, 32, 64, 128)),
        (16, 128, 2, 8, 2e8),
        (2, 128, 16, 8, 2e9),
        (32, 64, 2, 8, 1e8),
        (8, 16, 16, 8, 1e9),
        (16, 16, 16, 8, 5e8),
        (32, 11, 11, 8, 1e8),
        (48, 2, 2, 8, 3e6),
        (100, 4, 4, 8, 1e7),
        (100, 10, 2, 1024, 1e7),
    ),
    "codesign": (
        (8, 64, 2, 8, 1e8),
        (16, 128, 2, 256, 1e8),
        (16, 16, 16, 256, 2e8),
        (32, 11, 11, 128, 5e7),
        (40, 24, 2, 102, 2e7),
    ),
}
LOW_RATE_BPS = 5e5


def _cell(scenario: cx.Scenario, method: str, draws: int, limit_s: float) -> tuple[str, float]:
    """The slowest time with the number of feasible draws, and the peak memory."""
    found = np.array([*outcomes(scenario, method, draws, limit_s)]).reshape(-1, 4)
    slowest = f"{found[:, 0].max():.1f}" if len(found) == draws else f"> {limit_s:.0f}"
    return f"{slowest} | {np.isfinite(found[:, 1]).sum()}", found[:, 3].max(initial=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=1, help="at each size and rate")
    parser.add_argument("--limit", type=float, default=180, help="seconds allowed for one design")
    parser.add_argument("--method", choices=SIZES, help="only this one")
    arguments = parser.parse_args()
    header = ["method", "users", "antennas: base station, user, radar", "low rate (s)", "feasible"]
    header += ["high rate (Mbit/s)", "high rate (s)", "feasible", "peak (MB)"]
    print(f"| {' | '.join(header)} |\n|---|{'--:|' * (len(header) - 1)}")
    for method in [arguments.method] if arguments.method else SIZES:
        for users, at_bs, at_user, at_radar, high_bps in SIZES[method]:
            # The close radar makes a co-design search, where a distant one would need no notch.
            scenario = cx.Scenario.close_radar(
                uplink_users=users // 2,
                downlink_users=users // 2,
                bs_antennas=at_bs,
                user_antennas=at_user,
                radar_antennas=at_radar,
            )
            (low, low_mb), (high, high_mb) = (
                _cell(scenario.replace(rate_bps=rate), method, arguments.draws, arguments.limit)
                for rate in (LOW_RATE_BPS, high_bps)
            )
            size = f"{users} | {at_bs}, {at_user}, {at_radar:,}"
            results = f"{low} | {high_bps / 1e6:,.0f} | {high} | {max(low_mb, high_mb):.0f}"
            print(f"| `{method}` | {size} | {results} |", flush=True)


if __name__ == "__main__":
    main()
