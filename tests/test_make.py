"""`make install` in an empty project, with shell scripts that stand in for Python."""

import os
import shutil
import subprocess
import sys

import pytest

from scripts import ROOT

pytestmark = pytest.mark.skipif(
    sys.platform == "win32" or not shutil.which("make"), reason="These tests need make."
)
#: Gives its version, copies itself into a new .venv, and ends any other command with `status`.
STAND_IN = """#!/bin/sh
case "$*" in
    --version) echo Python {version} >&2 ;;
    "-m venv .venv") mkdir -p .venv/bin && cp "$0" .venv/bin/python && touch .venv/pyvenv.cfg ;;
    *) exit {status} ;;
esac
"""


@pytest.fixture
def project(tmp_path):
    for folder in "scripts", "book", "coexist_nb", "libs/coexist_solver/coexist_solver", "bin":
        (tmp_path / folder).mkdir(parents=True)
    for name in "Makefile", "scripts/create_venv.sh":
        shutil.copy(ROOT / name, tmp_path / name)
    for name in "requirements.txt", "pyproject.toml":
        (tmp_path / name).touch()
    return tmp_path


def stand_in(path, version, status=0):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(STAND_IN.format(version=version, status=status))
    path.chmod(0o755)


def make(project, *arguments):
    inherited = {k: v for k, v in os.environ.items() if k not in ("MAKEFLAGS", "PYTHON")}
    environment = inherited | {"PATH": f"{project / 'bin'}:{os.environ['PATH']}"}
    command = ["make", "install", *arguments]
    return subprocess.run(command, cwd=project, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize("version", ["2.7.18", "3.1.5", "3.6.15", "3.10.13", "3.15.0", None])
def test_an_unsuitable_python_creates_nothing_and_is_told_what_to_run(project, version):
    if version:
        stand_in(project / "bin" / "python3", version)
    result = make(project) if version else make(project, "PYTHON=absent")
    assert result.returncode != 0
    assert (f"python3 is Python {version}" if version else "absent does not run") in result.stderr
    assert "make PYTHON=python3.11" in result.stderr
    assert not (project / ".venv").exists()


def test_a_venv_of_an_old_python_is_replaced_once_and_then_kept(project):
    stand_in(project / "bin" / "python3", "3.9.18")
    stand_in(project / ".venv" / "bin" / "python", "3.9.18")
    leftover = project / ".venv" / "leftover"
    leftover.touch()
    assert make(project).returncode != 0 and leftover.exists()

    stand_in(project / "bin" / "python3.11", "3.11.0")
    assert make(project, "PYTHON=python3.11").returncode == 0
    assert (project / ".venv" / ".installed").exists() and not leftover.exists()

    leftover.touch()
    again = make(project)
    assert again.returncode == 0 and "pip install" not in again.stdout and leftover.exists()


@pytest.mark.parametrize("fault", ["no pip", "its Python is gone", "another version was asked for"])
def test_a_venv_that_cannot_serve_is_replaced(project, fault):
    stand_in(project / "bin" / "python3", "3.13.0")
    assert make(project).returncode == 0
    python, arguments = project / ".venv" / "bin" / "python", []
    if fault == "no pip":
        stand_in(python, "3.13.0", status=1)
    elif fault == "its Python is gone":
        python.unlink()
        python.symlink_to(project / "gone")
    else:
        stand_in(project / "bin" / "python3.11", "3.11.0")
        arguments = ["PYTHON=python3.11"]
    result = make(project, *arguments)
    assert result.returncode == 0
    assert "Replacing .venv" in result.stdout and "pip install" in result.stdout
