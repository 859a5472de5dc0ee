"""Fetch Pyodide and NumPy's WebAssembly wheel into _build/runtime, for the pages' live explorers.

If they cannot be had, this says why, and the book is built with precomputed explorers.
"""

import hashlib
import shutil
import subprocess
import sys
import tarfile
import tempfile
import textwrap
from pathlib import Path

from . import ROOT

FOLDER = ROOT / "_build" / "runtime"

PYODIDE = "pyodide@314.0.8"
PYODIDE_SHA256 = "9a52704e0ae5b07aaacb8e4fed9f1658e8024694a078695ea45ac79dee4cefcb"
PYODIDE_FILES = (
    "pyodide.mjs",
    "pyodide.asm.mjs",
    "pyodide.asm.wasm",
    "pyodide-lock.json",
    "python_stdlib.zip",
)
#: The only NumPy with a wheel for this platform so far. Move to 2.6.0 when it is released.
NUMPY = "numpy==2.6.0rc1"
NUMPY_SHA256 = "e716de8a724cf127b8a0accf200d13cc1f985021dfa99894085ea60c16755da8"
NUMPY_PLATFORM = ("--platform=pyemscripten_2026_0_wasm32", "--python-version=3.14")


class Unavailable(Exception):
    """A part cannot be had here. The message says why, and what to do about it."""


def download(command: list[str], name: str, sha256: str, folder: Path) -> Path:
    """Run a `command` that saves one file in its working folder, and check that file."""
    folder.mkdir()
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    if result.returncode:
        said = textwrap.indent((result.stderr or result.stdout).strip(), "    ")
        raise Unavailable(
            f"{name} could not be downloaded:\n{said}\n"
            "Mend that fault, or if the version is gone, change its pin in scripts/runtime.py"
        )
    [file] = folder.iterdir()
    found = hashlib.sha256(file.read_bytes()).hexdigest()
    if found != sha256:
        sys.exit(f"{name} was not used: its SHA-256 is {found}, but should be {sha256}.")
    return file


def fetch(target: Path) -> None:
    """Fill `target` with the pinned files, unless it holds them already."""
    pins, stamp = f"{PYODIDE_SHA256} {NUMPY_SHA256}", target / ".pins"
    if stamp.exists() and stamp.read_text() == pins:
        return
    for stale in list(target.glob("*")):
        stale.unlink()
    target.mkdir(parents=True, exist_ok=True)
    npm, node = shutil.which("npm"), shutil.which("node")
    if npm is None or node is None:
        raise Unavailable("npm is missing. Install npm, which comes with Node.js")
    pip = [sys.executable, "-m", "pip", "download", "--no-deps", "--only-binary=:all:"]
    with tempfile.TemporaryDirectory() as folder:
        pyodide = download([npm, "pack", PYODIDE], PYODIDE, PYODIDE_SHA256, Path(folder, "npm"))
        numpy = download([*pip, *NUMPY_PLATFORM, NUMPY], NUMPY, NUMPY_SHA256, Path(folder, "pip"))
        shutil.copyfile(numpy, target / "numpy.whl")
        with tarfile.open(pyodide) as archive:
            for name in PYODIDE_FILES:
                member = archive.extractfile(f"package/{name}")
                assert member is not None
                (target / name).write_bytes(member.read())
    # A Node.js that is too old for Pyodide costs only this saving.
    subprocess.run([node, ROOT / "scripts" / "precompile.mjs", target], capture_output=True)
    stamp.write_text(pins)


def main() -> None:
    try:
        fetch(FOLDER)
    except Unavailable as why:
        print(f"The book's sliders are precomputed, because {why}. Then build again.")


if __name__ == "__main__":
    main()
