"""Run the packages' tests with each dependency at its declared lower bound.

Usage, on Python 3.11: ``python -m scripts.lowest [arguments for pytest]``. The environment is made
in ``_build/lowest``.
"""

import subprocess
import sys
import tomllib
import venv

from . import ROOT

TEST_TOOLS = ["jupytext", "nbclient", "nbval", "playwright", "pytest>=9", "pytest-xdist"]
#: Colab's kernel, which goes with the lower bounds of IPython and ipywidgets.
KERNEL = "ipykernel==6.17.1"
#: These need the book's tools or its pinned versions.
LEFT_OUT = ["--ignore=tests/book", "--ignore=tests/test_install.py", "-k", "not jupyterlab"]


def lowest_requirements() -> list[str]:
    """The package's dependencies and Dask, with every ``>=`` turned into ``==``."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    declared = project["dependencies"] + project["optional-dependencies"]["dask"]
    return [requirement.replace(">=", "==", 1) for requirement in declared]


def main(arguments: list[str]) -> int:
    folder = ROOT / "_build" / "lowest"
    venv.create(folder, with_pip=True, clear=True)
    python = folder / ("Scripts" if sys.platform == "win32" else "bin") / "python"
    requirements = [*lowest_requirements(), KERNEL, *TEST_TOOLS]
    subprocess.run([python, "-m", "pip", "install", "-q", "-e", ROOT, *requirements], check=True)
    chosen = arguments or ["libs", "tests"]
    return subprocess.call([python, "-m", "pytest", *LEFT_OUT, *chosen], cwd=ROOT)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
