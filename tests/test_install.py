"""Installed outside the checkout, with only its declared dependencies, the package works."""

import ast
import shutil
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from scripts import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
DECLARED = [Requirement(line) for line in PROJECT["dependencies"]]
PINS = [line for line in (ROOT / "requirements.txt").read_text().splitlines() if "==" in line]

USE = """
import importlib, pkgutil, sys
import coexist_nb as cx

heavy = {"cvxpy", "plotly", "pandas", "h5py", "joblib", "ipywidgets", "scipy.stats"}
assert not heavy & sys.modules.keys(), heavy & sys.modules.keys()
assert cx.__file__.startswith(sys.prefix), cx.__file__
scenario = cx.Scenario()
design = cx.design_transceivers(cx.draw_channels(scenario, seed=0), scenario)
assert design.feasible and design.interference_w > 0

for module in pkgutil.walk_packages(cx.__path__, "coexist_nb."):
    if not module.name.endswith("sphinx_extension"):
        importlib.import_module(module.name)
"""


def run(*command, cwd):
    result = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.fixture(scope="module")
def python(tmp_path_factory, unavailable):
    """The interpreter of an empty environment."""
    folder = tmp_path_factory.mktemp("environment")
    venv.create(folder, with_pip=True)
    python = folder / ("Scripts" if sys.platform == "win32" else "bin") / "python"
    probe = [python, "-m", "pip", "download", "--retries=1", "--no-deps", "setuptools"]
    if subprocess.run(probe, cwd=folder, capture_output=True).returncode:
        unavailable("Installation was not tested: pip cannot reach a package index.")
    return python


@pytest.fixture
def project(tmp_path):
    """A copy of the working tree."""
    made = ".venv", "node_modules", ".*_cache", "__pycache__", "_build", "build", "*.egg-info"
    ignore = shutil.ignore_patterns(".git", *made)
    return Path(shutil.copytree(ROOT, tmp_path / "project", ignore=ignore))


def install_and_use(python, requirement, folder):
    (folder / "pins.txt").write_text("\n".join(PINS))
    run(python, "-m", "pip", "uninstall", "-y", "coexist-nb", cwd=folder)
    run(python, "-m", "pip", "install", "--no-compile", "-c", "pins.txt", requirement, cwd=folder)
    run(python, "-I", "-c", USE, cwd=folder)


def test_from_a_wheel(python, project, tmp_path):
    run(python, "-m", "pip", "wheel", "--no-deps", project, cwd=tmp_path)
    install_and_use(python, next(tmp_path.glob("*.whl")), tmp_path)


def test_from_a_git_url(python, project, tmp_path):
    identity = ["-c", "user.name=Test", "-c", "user.email=", "-c", "commit.gpgsign=false"]
    for command in (["init"], ["add", "."], [*identity, "commit", "-m", "Snapshot"]):
        run("git", *command, cwd=project)
    install_and_use(python, f"git+{project.as_uri()}", tmp_path)


def pins_with_wheels(**platform):
    """The pins, without ECOS on a platform where Python 3.11 has to compile it."""
    [ecos] = (each for each in DECLARED if each.name == "ecos")
    has_wheel = ecos.marker.evaluate({"python_version": "3.11", **platform})
    return [pin for pin in PINS if has_wheel or Requirement(pin).name != "ecos"]


def test_the_pins_suit_the_first_python_3_11_and_binders_notebook(python, tmp_path):
    (tmp_path / "pins.txt").write_text("\n".join([*pins_with_wheels(), "notebook==7.4.7"]))
    target = ["--python-version=3.11.0", "--only-binary=:all:", "--target", tmp_path / "unused"]
    run(python, "-m", "pip", "install", "--dry-run", *target, "-r", "pins.txt", cwd=tmp_path)


def test_every_import_is_declared_with_a_lower_bound():
    imported = set()
    for path in (ROOT / "coexist_nb").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    from_extras = {"dask", "distributed", "docutils", "jupyter_cache", "nbformat", "sphinx"}
    needed = imported - sys.stdlib_module_names - from_extras - {"coexist_nb"}
    bounded = {each.name for each in DECLARED if ">=" in str(each.specifier)}
    assert {name.lower() for name in needed} | {each.name for each in DECLARED} <= bounded


@pytest.mark.parametrize("version", ["3.11", "3.12", "3.13", "3.14"])
@pytest.mark.parametrize(
    ("system", "machine", "has_ecos", "newest_scs"),
    [
        ("linux", "x86_64", True, None),
        ("linux", "aarch64", False, None),
        ("win32", "AMD64", True, None),
        ("darwin", "arm64", False, None),
        ("darwin", "x86_64", True, "3.2.8"),
    ],
)
def test_solvers_come_wherever_they_have_wheels(version, system, machine, has_ecos, newest_scs):
    target = {"python_version": version, "sys_platform": system, "platform_machine": machine}

    def specifiers(requirements, name):
        chosen = [r for r in requirements if not r.marker or r.marker.evaluate(target)]
        return [r.specifier for r in chosen if r.name == name]

    assert bool(specifiers(DECLARED, "ecos")) == (has_ecos and version in ("3.11", "3.12"))
    scs = specifiers(DECLARED, "scs")
    assert scs
    assert all("3.2.9" in each for each in scs) == (newest_scs is None)
    [[pin]] = specifiers([Requirement(line) for line in PINS], "scs")
    assert all(pin.version in each for each in scs)
    assert pin.version == (newest_scs or pin.version)


@pytest.mark.parametrize(("machine", "has_wheel"), [("x86_64", True), ("arm64", False)])
def test_the_check_of_the_pins_asks_for_ecos_only_where_it_has_a_wheel(machine, has_wheel):
    left_out = set(PINS) - set(pins_with_wheels(platform_machine=machine))
    assert [Requirement(pin).name for pin in left_out] == ([] if has_wheel else ["ecos"])


def test_the_benchmarks_import_without_the_resource_module_as_on_windows():
    hide = "import sys; sys.modules['resource'] = None; import benchmarks.methods"
    run(sys.executable, "-c", hide, cwd=ROOT)
