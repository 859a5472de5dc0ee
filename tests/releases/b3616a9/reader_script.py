"""A reader's program, written against release b3616a9. Do not edit it.

It uses what the release added, saves its files in the present folder, and prints its results as
JSON. The release itself wrote `results.json` and the data files beside this script.
"""

import dataclasses
import io
import json

import numpy as np

import coexist_nb as cx
from coexist_nb import display

results = {}


def design_numbers(design):
    return {
        "labels": [design.feasible, design.status, design.method, design.objective],
        "interference_w": design.interference_w,
        "floor_w": design.interference_floor_w,
        "rates_bps": design.rates_bps,
        "radiated": np.linalg.norm(design.radar_precoder) ** 2,
    }


# A radar that is heard
scenario = cx.Scenario(rate_bps=5e6, radar_to_cell_error=0.1, cancellation_error=1e-4)
channels = cx.draw_channels(scenario, seed=3)
results["scenario"] = dataclasses.asdict(scenario)
leaking = cx.design_transceivers(channels, scenario)
partial = cx.radar.partial_projector(channels.radar_to_cell, 3)
heard = cx.design_transceivers(channels, scenario, radar_precoder=partial, effort=0.5)
results["leaking"], results["heard"] = design_numbers(leaking), design_numbers(heard)
again = cx.design_transceivers(channels, scenario, start=heard, radar_precoder=partial)
results["again"] = design_numbers(again)
worst = cx.worst_case(heard, channels, scenario)
cell = cx.cellular.Cell.from_design(
    heard, worst.channels[0], scenario, projector=worst.radar_precoder, residual=worst.residuals[0]
)
results["worst"] = [worst.rates_bps, worst.residuals.shape, cell.radar_interference_w()]
results["worst_snr"] = cx.worst_case_snr(heard, channels, scenario)
results["summary"] = cx.summarise(heard, channels, scenario) | {"rounds": None}

# Both sides together. Only the radar's result is settled: many cells give it.
both = cx.codesign(channels, scenario, sector_deg=(0, 40), effort=1)
summary = cx.summarise(both, channels, scenario)
results["codesign"] = {
    "labels": [both.feasible, both.status, both.method, both.objective, summary["feasible"]],
    "snr": [both.mean_snr, summary["mean_snr"], summary["radar_snr"]],
    "radiated": np.linalg.norm(both.radar_precoder) ** 2,
    "columns": list(summary),
}
quiet = {"workers": 1, "cache": "sweeps", "progress": False}
table = cx.sweep(scenario, draws=2, measure=cx.codesign, **quiet)
results["swept_codesign"] = table[["seed", "feasible", "mean_snr"]].to_dict("list")

# Geometry and the sizes of the LMIs
layout = cx.propagation.Layout(scenario, seed=3)
layout.positions_m[cx.propagation.RADAR] = 100 + 5j
layout.positions_m[layout.uplink[1]] = -20j
layout.positions_m.update({layout.downlink[0]: 10.0})
results["layout"] = {
    "nodes": list(layout.positions_m),
    "is_a_dict": isinstance(layout.positions_m, dict),
    "distances_m": [abs(place) for place in layout.positions_m.values()],
    "gains": [np.linalg.norm(array) for array in vars(layout.channels()).values()],
    "channel": np.linalg.norm(layout.channel(cx.propagation.RADAR, cx.propagation.BS)),
    "clear": cx.propagation.line_of_sight_probability([10, 100], scenario),
}
layout.positions_m = layout.positions_m | {cx.propagation.RADAR: 200}
results["moved_m"] = layout.path(cx.propagation.BS, cx.propagation.RADAR).distance_m
shapes = cx.complexity.shapes(cx.Scenario())
results["shapes"] = {name: [*shape, shape.operations] for name, shape in shapes.items()}
results["operations"] = cx.complexity.operation_counts(cx.Scenario(bs_antennas=4))

# Many sets, and only some arrays
plain = cx.Scenario(steering_sign=+1)
sets = [cx.draw_channels(plain, seed, given={"downlink": channels.downlink}) for seed in range(3)]
results["drawn"] = sets[0].drawn
partial_file = io.BytesIO()
np.savez(partial_file, H=np.stack([each.uplink for each in sets]))
some = cx.load_channel_sets(
    partial_file.getvalue(),
    variables={"uplink": "H"},
    axes={"uplink": "S K N0 M"},
    draw_missing=plain,
    seed=2,
)
results["some"] = [[each.sizes, each.drawn, np.linalg.norm(each.cross)] for each in some]
table = cx.sweep(plain, {"rate_bps": [5e5, 5e6]}, channels=sets, **quiet)
results["columns"] = list(table)
results["sweep"] = table.drop(columns=["rounds", "error"]).to_dict("list")

# Files of format versions 2, 3 and 4
ideal = cx.Scenario(tx_distortion_db=-np.inf)
designs = {
    "version2_design": (cx.design_transceivers(channels, ideal), ideal),
    "version3_heard_design": (heard, scenario),
    "version3_codesign": (both, scenario),
    "version4_design": (cx.design_transceivers(channels, plain), plain),
}
for suffix in ("npz", "mat"):
    cx.save_channels(sets, f"version4_sets.{suffix}")
    cx.save_channels(sets[1], f"partly_drawn_channels.{suffix}")
    results[suffix] = [cx.load_channel_sets(f"version4_sets.{suffix}") == sets]
    for name, (design, its_scenario) in designs.items():
        cx.save_design(design, f"{name}.{suffix}", scenario=its_scenario)
        loaded = cx.load_design(f"{name}.{suffix}")
        same = loaded.scenario == its_scenario and loaded.design.mean_snr == design.mean_snr
        results[suffix].append(same)

# A map
plan = display.Map((-50, 150), (-50, 50))
plan.marker(0, 0, "Base station", icon="mast")
plan.marker(100, 5, "Radar", "drag me", icon="dish", colour="ink", sliders=("x", "y"))
plan.line(layout.corners_m.real, layout.corners_m.imag)
figure = display.Figure(plan, readout="A map", caption="The cell.", alt="A hexagon and a dish.")
results["map"] = [len(figure.panels), plan.to_json()["markers"]]

print(json.dumps(results, default=lambda array: array.tolist(), ensure_ascii=False, indent=1))
