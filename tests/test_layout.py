"""Imports run one way, the libraries stand alone, and chapters use only public names."""

import ast
import importlib
import importlib.util
import json
import re
import subprocess
import sys
from types import ModuleType

import pytest

from scripts import ROOT

LIBRARIES = sorted(path.name for path in (ROOT / "libs").iterdir() if (path / path.name).is_dir())
FOLDERS = {"coexist_nb": ROOT / "coexist_nb"} | {x: ROOT / "libs" / x / x for x in LIBRARIES}
#: As in CONTRIBUTING.md and the solver's README. A part may import only from the rows below it.
LAYERS = {
    "coexist_nb": [
        {"__init__"},
        {"display"},
        {"studies", "files"},
        {"design"},
        {"alternating"},
        {"radar", "cellular"},
        {"propagation"},
        {"channels"},
        {"scenario"},
        {"common"},
    ],
    "coexist_solver": [
        {"__init__"},
        {"codesign"},
        {"search"},
        {"descent"},
        {"models"},
        {"network", "receivers", "solution"},
        {"bounds"},
        {"problem"},
        {"linalg"},
    ],
}


def imported_names(tree, package=None):
    """The full dotted name of everything that is imported, inside functions too."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def imports_in(folder):
    """For each import in a folder: the importing module and the imported name, as lists."""
    for path in folder.rglob("*.py"):
        place = path.relative_to(folder.parent).with_suffix("").parts
        for name in imported_names(ast.parse(path.read_text("utf-8")), ".".join(place[:-1])):
            yield place, name.split(".")


@pytest.mark.parametrize("package", LAYERS)
def test_imports_run_one_way_and_leave_private_names_alone(package):
    depth = {part: row for row, layer in enumerate(LAYERS[package]) for part in layer}
    inside = [(at, name) for at, name in imports_in(FOLDERS[package]) if name[0] == package]
    assert inside
    assert not [
        (at, name)
        for at, name in inside
        if name[1] != at[1]
        and (any(word[0] == "_" for word in name) or depth.get(name[1], -1) <= depth[at[1]])
    ]


@pytest.mark.parametrize("library", LIBRARIES)
def test_a_library_and_its_tests_import_nothing_else_of_ours(library):
    others = {*FOLDERS, "benchmarks", "scripts", "tests"} - {library}
    for folder in FOLDERS[library], FOLDERS[library].with_name("tests"):
        imported = {name[0] for _, name in imports_in(folder)}
        assert imported and not imported & others


def test_the_solver_imports_numpy_alone():
    imported = {name[0] for _, name in imports_in(FOLDERS["coexist_solver"])}
    assert imported - sys.stdlib_module_names == {"coexist_solver", "numpy"}


def test_the_helper_uses_only_the_public_names_of_the_libraries():
    used = [name for _, name in imports_in(FOLDERS["coexist_nb"]) if name[0] in LIBRARIES]
    assert {name[0] for name in used} == set(LIBRARIES)
    for *module, name in (each for each in used if len(each) > 1):
        if module[-1] != "sphinx_extension":  # Importing it needs Sphinx.
            assert name in getattr(importlib.import_module(".".join(module)), "__all__", ()), name


def test_the_helper_stays_thin():
    sources = FOLDERS["coexist_nb"].rglob("*.py")
    assert sum(len(path.read_text("utf-8").splitlines()) for path in sources) <= 7000


WITHOUT = """
import sys
sys.modules.update(dict.fromkeys({others}))
"""


@pytest.mark.parametrize("library", LIBRARIES)
def test_the_example_in_a_librarys_readme_prints_what_it_says(library, tmp_path):
    readme = (ROOT / "libs" / library / "README.md").read_text("utf-8")
    [code], [printed] = (re.findall(f"(?s)```{x}\n(.*?)```", readme) for x in ("python", "text"))
    script = tmp_path / "example.py"
    script.write_text(WITHOUT.format(others=sorted(FOLDERS.keys() - {library})) + code, "utf-8")
    command = [sys.executable, "-X", "utf8", script]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert (done.stderr, done.stdout) == ("", printed)


WITH_NUMPY_ALONE = """
import sys

class OnlyNumpy:
    def find_spec(self, name, path, target=None):
        top = name.partition(".")[0]
        if top not in {"numpy", *sys.stdlib_module_names} and not top.startswith("coexist_"):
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
    if not name.startswith("coexist_nb"):  # A chapter teaches through the helper alone.
        return False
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
    imported = {name for name in imported_names(tree) if name.startswith("coexist_")} - {
        "coexist_nb"
    }
    meaning = {name.rpartition(".")[2]: name for name in imported} | {"cx": "coexist_nb"}
    attributes = [node for node in ast.walk(tree) if isinstance(node, ast.Attribute)]
    dotted = [text.partition(".") for text in map(ast.unparse, attributes) if "(" not in text]
    used = imported | {f"{meaning[head]}.{rest}" for head, _, rest in dotted if head in meaning}
    assert used
    assert not [name for name in used if not is_public(name)]
    private = {node.attr for node in attributes if node.attr[0] == "_" != node.attr[1]}
    assert private <= {"_asdict", "_replace"}  # Those are public parts of a named tuple.
