"""Where the browser's files are, and whether the book is being built."""

from importlib.util import find_spec
from pathlib import Path

STATIC = Path(__file__).parent / "static"

#: The Sphinx extension sets this environment variable for the kernels that it starts.
BUILDING = "COEXIST_NB_BUILDING"


def plotly_js() -> Path:
    """The copy of plotly.js that comes with the plotly package."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("Figures need plotly: run `pip install plotly`.")
    return Path(spec.origin).parent / "package_data" / "plotly.min.js"
