"""What a page is made of: the browser's files, and the packages that its Python carries."""

from importlib.util import find_spec
from pathlib import Path

STATIC = Path(__file__).parent / "static"

#: What draws a frame, in JupyterLab and in the built book alike.
DRAWING_SCRIPTS = (STATIC / "figure.js", STATIC / "markers.js", STATIC / "canvas.js")
DRAWING_STYLES = (STATIC / "figure.css", STATIC / "map.css")

#: The Sphinx extension sets this environment variable for the kernels that it starts.
BUILDING = "COEXIST_EXPLORERS_BUILDING"

#: The folder of each package that a page carries, by name.
CARRIED = {"coexist_explorers": STATIC.parent}


def carry(*packages: str) -> None:
    """Let views use these pure-Python packages in a page, and show their ValueErrors as a view's.

    Call it in a module that both the notebooks and Sphinx import.
    """
    CARRIED.update({package: _folder(package) for package in packages})


def plotly_js() -> Path:
    """The copy of plotly.js that comes with the plotly package."""
    return _folder("plotly") / "package_data" / "plotly.min.js"


def _folder(package: str) -> Path:
    spec = None if "." in package else find_spec(package)
    if spec is None or spec.origin is None or not spec.submodule_search_locations:
        raise ModuleNotFoundError(f"Figures need {package}, installed as a top-level package.")
    return Path(spec.origin).parent
