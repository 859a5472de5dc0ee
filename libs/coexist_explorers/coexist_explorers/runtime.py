"""Packs Python, NumPy and the carried packages as scripts, all that a file:// page can load."""

import base64
import gzip
import hashlib
import io
import json
import zipfile
from pathlib import Path

from .assets import CARRIED, STATIC

#: Bytes in each script. Many small scripts give a progress bar, and none holds up the page.
_PIECE = 600_000


def pack_runtime(fetched: Path) -> dict[str, str]:
    """The scripts that ``static/solver.js`` loads, by name. None if nothing was `fetched`.

    A name follows its script's content, so a browser's cache never serves an old package.
    """
    files = {path.name: path.read_bytes() for path in sorted(fetched.glob("[!.]*"))}
    if not files:
        return {}
    files |= {"packages.zip": _packages(), "worker.js": (STATIC / "worker.js").read_bytes()}
    scripts = {}
    for name, content in files.items():
        packed = gzip.compress(content, compresslevel=6, mtime=0)
        for start in range(0, len(packed), _PIECE):
            piece = base64.b64encode(packed[start : start + _PIECE]).decode()
            script = f"cxPiece({json.dumps(name)}, {start // _PIECE}, {json.dumps(piece)});\n"
            scripts[f"{hashlib.sha256(script.encode()).hexdigest()[:12]}.js"] = script
    return scripts


def _packages() -> bytes:
    """The carried packages' Python files, as a zip archive with no dates.

    The worker starts with the module ``carried_packages``, so that no move interrupts an import.
    """
    start = f"import {', '.join(CARRIED)}\ncoexist_explorers.carry(*{list(CARRIED)})\n"
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(zipfile.ZipInfo("carried_packages.py"), start)
        for folder in CARRIED.values():
            for path in sorted(folder.rglob("*.py")):
                entry = zipfile.ZipInfo(path.relative_to(folder.parent).as_posix())
                archive.writestr(entry, path.read_bytes())
    return buffer.getvalue()
