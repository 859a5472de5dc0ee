"""What the method for large problems gives away, on cells that Newton's method can solve too.

Run it with ``python -m benchmarks.factored``. Each draw is designed both ways, whatever its size.
"""

import math
from unittest.mock import patch

import coexist_nb as cx
from coexist_solver.search import least_interference

from .quality import FIRST_SEED

#: A scenario and its number of draws. The second is just large enough for the method to change.
KINDS = {
    "2 antennas": (cx.Scenario(rate_bps=1e8), 100),
    "12 antennas, R = 20": (cx.Scenario(rate_bps=1e8, bs_antennas=12, radar_antennas=20), 40),
}


def both_ways(_: cx.Channels, scenario: cx.Scenario, seed: int) -> dict[str, float]:
    """The interference of each method in dBW, on fresh channels. It is NaN if not feasible."""
    channels, found = cx.draw_channels(scenario, FIRST_SEED + seed), {}
    for name, most_newton_cost in {"newton": math.inf, "factored": 0}.items():
        with patch.object(least_interference, "MOST_NEWTON_COST", most_newton_cost):
            design = cx.design_transceivers(channels, scenario)
        found[name] = 10 * math.log10(design.interference_w) if design.feasible else math.nan
    return found


def main() -> None:
    print("| base station | draws | feasible | median (dB) | 95% (dB) | worst (dB) |")
    print("|---|--:|--:|--:|--:|--:|")
    for kind, (scenario, draws) in KINDS.items():
        table = cx.sweep(scenario, draws=draws, measure=both_ways, progress=False)
        feasible = f"{table['newton'].count()} → {table['factored'].count()}"
        excess = (table["factored"] - table["newton"]).quantile([0.5, 0.95, 1])
        cells = [kind, str(draws), feasible, *(f"{each:.2f}" for each in excess)]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
