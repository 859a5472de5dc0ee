"""Imports run one way, the core needs NumPy alone, and chapters use only public names."""

import ast
import importlib
import importlib.util
import json
import subprocess
import sys
from types import ModuleType

import pytest

from scripts import ROOT

PACKAGE = ROOT / "coexist_nb"
#: As in CONTRIBUTING.md. A part may import only from the rows below its own.
LAYERS = [
    {"__init__"},
    {"display"},
    {"studies", "files"},
    {"design"},
    {"together"},
    {"alternating", "joint"},
    {"robust"},
    {"radar", "cellular"},
    {"propagation"},
    {"channels"},
    {"scenario"},
    {"common"},
]
DEPTH = {part: depth for depth, layer in enumerate(LAYERS) for part in layer}


def imported_names(tree, package=None):
    """The full dotted name of everything imported from our package, inside functions too."""
    for node in ast.walk(tree):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{module}.{alias.name}" for alias in node.names]
        yield from (name for name in names if name.startswith("coexist_nb."))


def test_imports_run_one_way_and_leave_private_names_alone():
    wrong = []
    for path in PACKAGE.rglob("*.py"):
        place = path.relative_to(ROOT).with_suffix("").parts
        for name in imported_names(ast.parse(path.read_text("utf-8")), ".".join(place[:-1])):
            _, part, *rest = name.split(".")
            private = any(word.startswith("_") for word in rest)
            if part != place[1] and (private or DEPTH.get(part, -1) <= DEPTH[place[1]]):
                wrong.append(f"{'/'.join(place)}.py imports {name}")
    assert not wrong


WITH_NUMPY_ALONE = """
import sys

class OnlyNumpy:
    def find_spec(self, name, path, target=None):
        if name.partition(".")[0] not in {"numpy", "coexist_nb", *sys.stdlib_module_names}:
            raise ModuleNotFoundError(name)

sys.meta_path.insert(0, OnlyNumpy())
import coexist_nb as cx

scenario = cx.Scenario.close_radar()
channels = cx.draw_channels(scenario, seed=0)
radar = cx.radar.Radar(scenario, cx.null_space_projector(channels.radar_to_cell))
assert 0 < radar.detection_probability() < 1 < radar.search_threshold()
assert cx.radar.required_snr(0.9, 1e-5) > 1
assert cx.codesign(channels, scenario).mean_snr > radar.snr(range(-90, 91)).mean()
for objective in ("interference", "detection"):
    design = cx.design_transceivers(channels, scenario, objective=objective)
    assert min(cx.worst_case(design, channels, scenario).rates_bps) > 0.999 * scenario.rate_bps
    assert 0 < cx.summarise(design, channels, scenario)["radar_snr"] < radar.snr()
"""


def test_the_core_runs_with_numpy_alone():
    subprocess.run([sys.executable, "-c", WITH_NUMPY_ALONE], cwd=ROOT, check=True)


def is_public(name):
    """Whether each step of a dotted name is in its module's `__all__`, or is a plain attribute."""
    if name.startswith("coexist_nb.display"):  # It is imported on its own, as it needs plotly.
        owner, words = importlib.import_module("coexist_nb.display"), name.split(".")[2:]
    else:
        owner, words = importlib.import_module("coexist_nb"), name.split(".")[1:]
    for word in words:
        if isinstance(owner, ModuleType) and word not in getattr(owner, "__all__", ()):
            return False
        owner = getattr(owner, word, None)
    return True


@pytest.mark.parametrize("path", sorted((ROOT / "book").glob("*.ipynb")), ids=lambda p: p.stem)
def test_a_chapter_uses_only_public_names(path):
    cells = json.loads(path.read_text("utf-8"))["cells"]
    tree = ast.parse("\n".join("".join(c["source"]) for c in cells if c["cell_type"] == "code"))
    imported = set(imported_names(tree))
    meaning = {name.rpartition(".")[2]: name for name in imported} | {"cx": "coexist_nb"}
    attributes = [node for node in ast.walk(tree) if isinstance(node, ast.Attribute)]
    dotted = [text.partition(".") for text in map(ast.unparse, attributes) if "(" not in text]
    used = imported | {f"{meaning[head]}.{rest}" for head, _, rest in dotted if head in meaning}
    assert used
    assert not [name for name in used if not is_public(name)]
    private = {node.attr for node in attributes if node.attr[0] == "_" != node.attr[1]}
    assert private <= {"_asdict", "_replace"}  # Those are public parts of a named tuple.
