"""Where the browser's files are, and whether the book is being built."""

from importlib.util import find_spec
from pathlib import Path

STATIC = Path(__file__).parent / "static"

#: What draws a frame, in JupyterLab and in the built book alike.
DRAWING_SCRIPTS = (STATIC / "figure.js", STATIC / "markers.js", STATIC / "canvas.js")
DRAWING_STYLES = (STATIC / "figure.css", STATIC / "map.css")

#: The Sphinx extension sets this environment variable for the kernels that it starts.
BUILDING = "COEXIST_NB_BUILDING"


def plotly_js() -> Path:
    """The copy of plotly.js that comes with the plotly package."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("Figures need plotly: run `pip install plotly`.")
    return Path(spec.origin).parent / "package_data" / "plotly.min.js"
