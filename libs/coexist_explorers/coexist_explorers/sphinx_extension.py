"""The Sphinx extension that makes figures and explorers work in the built book."""

import json
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import joblib
import nbformat
from docutils import nodes
from jupyter_cache import get_cache
from jupyter_cache.base import CacheBundleIn
from jupyter_cache.executors.utils import single_nb_execution
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.util.logging import getLogger

from .assets import BUILDING, DRAWING_SCRIPTS, DRAWING_STYLES, STATIC, plotly_js
from .runtime import pack_runtime

__all__ = ["setup"]

_PAGE = ("solver", "controls", "sharing", "explorer", "page")
_SCRIPTS = (plotly_js(), *DRAWING_SCRIPTS, *(STATIC / f"{name}.js" for name in _PAGE))
_STYLES = (*DRAWING_STYLES, STATIC / "book.css")
_RUNTIME_LIST = "runtime.js"


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the extension."""
    os.environ[BUILDING] = "1"
    for style in _STYLES:
        app.add_css_file(f"coexist/{style.name}", priority=900)
    # The folder that `python -m scripts.runtime` fills. If it is empty, explorers are precomputed.
    app.add_config_value("coexist_runtime", "_build/runtime", "html")
    app.connect("config-inited", _link_repository)
    app.connect("builder-inited", _write_assets)
    app.connect("env-before-read-docs", _run_notebooks)
    app.connect("html-page-context", _choose_scripts, priority=900)
    return {"parallel_read_safe": True}


def _link_repository(app: Sphinx, config: Config) -> None:
    """Show the Binder and repository buttons only once they have somewhere to lead."""
    options = config.html_theme_options
    if options.get("repository_url"):
        options["use_repository_button"] = True
    else:
        options["launch_buttons"] = {}


def _run_notebooks(app: Sphinx, env: Any, pages: list[str]) -> None:
    """Run the notebooks side by side into MyST-NB's cache. It would run them one at a time.

    The cache starts empty, since it cannot tell when a package has changed. A notebook that
    fails is left out, so MyST-NB runs it again and reports the error.
    """
    settings = env.mystnb_config
    if settings.execution_mode != "cache":
        return
    cache = get_cache(settings.execution_cache_path)
    cache.clear_cache()

    def run(path: Path) -> Any:
        notebook = nbformat.read(path, as_version=4)  # type: ignore[no-untyped-call]
        return single_nb_execution(notebook, str(path.parent), settings.execution_timeout, False)

    paths = [path for page in pages if (path := Path(env.doc2path(page))).suffix == ".ipynb"]
    cores = joblib.cpu_count()
    if len(paths) > 1:
        # The notebooks already fill the cores, and a joblib worker takes a second to start.
        os.environ["LOKY_MAX_CPU_COUNT"] = str(max(cores // 2, 1))
    with ThreadPoolExecutor(cores) as pool:
        for path, result in zip(paths, pool.map(run, paths), strict=True):
            if result.err is None:
                getLogger(__name__).info(f"Ran {path.name} in {result.time:.0f} s")
                bundle = CacheBundleIn(result.nb, str(path))
                cache.cache_notebook_bundle(bundle, check_validity=False, overwrite=True)


def _choose_scripts(
    app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: nodes.document | None
) -> None:
    """Load plotly only on pages with figures, and drop Thebe, which is unused and logs an error."""
    if "data-packed=" in context.get("body", ""):
        for name in (_RUNTIME_LIST, *(script.name for script in _SCRIPTS)):
            app.add_js_file(f"coexist/{name}", loading_method="defer")
    scripts = context.get("script_files", [])
    scripts[:] = [s for s in scripts if "thebe" not in f"{s.filename}{s.attributes}".lower()]


def _write_assets(app: Sphinx) -> None:
    """Write them before the pages, whose links then carry checksums that defeat stale caches."""
    folder = Path(app.outdir, "_static", "coexist")
    shutil.rmtree(folder, ignore_errors=True)
    (folder / "runtime").mkdir(parents=True)
    for asset in (*_SCRIPTS, *_STYLES):
        shutil.copyfile(asset, folder / asset.name)
    runtime = pack_runtime(Path(app.srcdir, app.config.coexist_runtime))
    for name, script in runtime.items():
        (folder / "runtime" / name).write_text(script)
    (folder / _RUNTIME_LIST).write_text(f"var cxRuntimeScripts = {json.dumps(list(runtime))};\n")
