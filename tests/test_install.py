"""Installed outside the checkout, with only its declared dependencies, the package works."""

import shutil
import subprocess
import sys
import venv
from pathlib import Path

import pytest

from scripts import ROOT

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
    ignore = shutil.ignore_patterns(".venv", ".git", ".*_cache", "_build", "build", "*.egg-info")
    return Path(shutil.copytree(ROOT, tmp_path / "project", ignore=ignore))


def install_and_use(python, requirement, folder):
    pins = [line for line in (ROOT / "requirements.txt").read_text().splitlines() if "==" in line]
    (folder / "pins.txt").write_text("\n".join(pins))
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
