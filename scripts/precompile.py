"""Adds bytecode to the runtime's archives, so that a page need not compile them as it starts.

``precompile.mjs`` runs this under Pyodide. Only the modules that a page imports get bytecode, and
NumPy's tests and type stubs are left out, which pays for most of it.
"""

import importlib
import importlib.util
import py_compile
import sys
import zipfile
from collections.abc import Callable
from pathlib import Path

#: With what they import in turn, and what Pyodide starts with, these are most of what a page loads.
IMPORTED = ("numpy", "numpy.random", "numpy.typing", "numpy.ma", "uuid", "hashlib", "difflib")


def rewrite(archive: Path, root: str, bytecode_name: Callable[[str], str]) -> None:
    """Add bytecode for the loaded modules of `archive`, whose files Python sees under `root`."""
    loaded = {getattr(module, "__file__", None) for module in sys.modules.values()}
    with zipfile.ZipFile(archive) as old:
        files = {name: old.read(name) for name in old.namelist()}
    source, unchecked = Path("source.py"), py_compile.PycInvalidationMode.UNCHECKED_HASH
    for name in list(files):
        if "/tests/" in name or name.endswith(".pyi"):
            del files[name]
        elif name.endswith(".py") and f"{root}/{name}" in loaded:
            source.write_bytes(files[name])
            py_compile.compile(str(source), "code", f"{root}/{name}", True, -1, unchecked)
            files[bytecode_name(name)] = Path("code").read_bytes()
    unfinished = archive.with_name(".unfinished")
    with zipfile.ZipFile(unfinished, "w") as new:  # Not compressed, as the whole archive will be.
        for name, content in files.items():
            new.writestr(zipfile.ZipInfo(name), content)
    unfinished.replace(archive)


def main() -> None:
    library, packages = sys.path[1], sys.path[-1]
    with zipfile.ZipFile("/runtime/numpy.whl") as wheel:
        wheel.extractall(packages)
    importlib.invalidate_caches()
    for name in IMPORTED:
        importlib.import_module(name)
    rewrite(Path("/runtime/numpy.whl"), packages, importlib.util.cache_from_source)
    rewrite(Path("/runtime/python_stdlib.zip"), library, lambda name: f"{name}c")


if __name__ == "__main__":
    main()
