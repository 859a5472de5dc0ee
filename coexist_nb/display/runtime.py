"""Packs Python, NumPy and this package as scripts, the only thing that a file:// page can load."""

import base64
import gzip
import hashlib
import io
import json
import zipfile
from pathlib import Path

from .assets import STATIC

#: Bytes in each script. Many small scripts give a progress bar, and none holds up the page.
_PIECE = 600_000


def pack_runtime(fetched: Path) -> dict[str, str]:
    """The scripts that ``static/solver.js`` loads, by name. None if nothing was `fetched`.

    A name follows its script's content, so a browser's cache never serves an old package.
    """
    files = {path.name: path.read_bytes() for path in sorted(fetched.glob("[!.]*"))}
    if not files:
        return {}
    files |= {"coexist_nb.zip": _package(), "worker.js": (STATIC / "worker.js").read_bytes()}
    scripts = {}
    for name, content in files.items():
        packed = gzip.compress(content, compresslevel=6, mtime=0)
        for start in range(0, len(packed), _PIECE):
            piece = base64.b64encode(packed[start : start + _PIECE]).decode()
            script = f"cxPiece({json.dumps(name)}, {start // _PIECE}, {json.dumps(piece)});\n"
            scripts[f"{hashlib.sha256(script.encode()).hexdigest()[:12]}.js"] = script
    return scripts


def _package() -> bytes:
    """The package's Python files, as a zip archive with no dates."""
    package, buffer = Path(__file__).parents[1], io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for path in sorted(package.rglob("*.py")):
            entry = zipfile.ZipInfo(path.relative_to(package.parent).as_posix())
            archive.writestr(entry, path.read_bytes())
    return buffer.getvalue()
