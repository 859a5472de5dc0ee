"""Installed outside the checkout, with only their declared dependencies, the packages work."""

import ast
import os
import shutil
import subprocess
import sys
import tomllib
import venv
import zipfile
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from scripts import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
DECLARED = [Requirement(line) for line in PROJECT["dependencies"]]
PINS = [line for line in (ROOT / "requirements.txt").read_text().splitlines() if "==" in line]
PACKAGES = [ROOT / "coexist_nb", *sorted(ROOT.glob("libs/*/coexist_*"))]
NAMES = [package.name for package in PACKAGES]
#: What Colab has, and an installation there must leave alone.
COLAB = {"ipykernel": "6.17.1", "ipython": "7.34.0", "ipywidgets": "7.7.1", "traitlets": "5.7.1"}

USE = """
import importlib, importlib.metadata, pkgutil, sys
import coexist_nb as cx

heavy = {"cvxpy", "plotly", "pandas", "h5py", "joblib", "ipywidgets", "scipy.stats"}
assert not heavy & sys.modules.keys(), heavy & sys.modules.keys()
assert cx.__version__ == importlib.metadata.version("coexist-nb")
scenario = cx.Scenario()
design = cx.design_transceivers(cx.draw_channels(scenario, seed=0), scenario)
assert design.feasible and design.interference_w > 0

for package in map(importlib.import_module, sys.argv[1:]):
    assert package.__file__.startswith(sys.prefix), package.__file__
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        if not module.name.endswith("sphinx_extension"):
            importlib.import_module(module.name)
"""


def run(*command, cwd, env=None):
    result = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True)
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
    run(python, "-I", "-c", USE, *NAMES, cwd=folder)


def test_from_the_wheel_of_an_sdist(python, project, tmp_path):
    stray = project / "libs" / "coexist_explorers" / "node_modules" / "coexist_stray"
    stray.mkdir(parents=True)
    (stray / "__init__.py").touch()
    run(python, "-m", "pip", "install", "--no-compile", "build", cwd=tmp_path)
    run(python, "-m", "build", "--outdir", tmp_path, project, cwd=tmp_path)
    [wheel] = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        shipped = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert shipped == {
        path.relative_to(package.parent).as_posix()
        for package in PACKAGES
        for pattern in ("**/*.py", "py.typed", "static/[!.]*")
        for path in package.glob(pattern)
        if ".ipynb_checkpoints" not in path.parts
    }
    install_and_use(python, wheel, tmp_path)


def test_from_a_git_url(python, project, tmp_path):
    identity = ["-c", "user.name=Test", "-c", "user.email=", "-c", "commit.gpgsign=false"]
    for command in (["init"], ["add", "."], [*identity, "commit", "-m", "Snapshot"]):
        run("git", *command, cwd=project)
    install_and_use(python, f"git+{project.as_uri()}", tmp_path)


def test_the_bounds_admit_what_colab_has():
    bounded = [each for each in DECLARED if each.name in COLAB]
    assert len(bounded) >= 3
    assert not [each for each in bounded if COLAB[each.name] not in each.specifier]


def test_the_widgets_work_with_what_colab_has(python, tmp_path):
    """Colab's versions go in front of this environment's, which takes seconds."""
    old = [f"{name}=={version}" for name, version in COLAB.items()]
    old += [
        "backcall",
        "decorator",
        "ipython-genutils",
        "pickleshare",
    ]  # Only they need these.
    run(python, "-m", "pip", "install", "--no-deps", "--target", "old", *old, cwd=tmp_path)
    path = os.pathsep.join(filter(None, [str(tmp_path / "old"), os.environ.get("PYTHONPATH")]))
    script = "import ipywidgets, pytest; assert ipywidgets.__version__ == '7.7.1'; "
    script += "raise SystemExit(pytest.main())"
    tests = ["libs/coexist_explorers/tests/test_explorers.py", "tests/display/test_upload.py"]
    command = [sys.executable, "-c", script, *tests, "-k", "not jupyterlab"]
    run(*command, cwd=ROOT, env=os.environ | {"PYTHONPATH": path})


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
    for path in (path for package in PACKAGES for path in package.rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    from_extras = {"dask", "distributed", "docutils", "jupyter_cache", "nbformat", "sphinx"}
    needed = imported - sys.stdlib_module_names - from_extras - set(NAMES)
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
