"""What a release offers and what its files hold, as plain data to compare a later one with.

To pin a release, put a reader's script in a new folder here, named after the commit. With that
release installed, run this file in the folder.
"""

import dataclasses
import importlib
import inspect
import json
import subprocess
import sys
import zlib
from pathlib import Path

import numpy as np

import coexist_nb as cx

MODULES = ["", *".radar .cellular .display .files .studies .propagation .complexity".split()]


def parameters(function):
    """Each parameter as text, such as ``KEYWORD_ONLY seed=0``."""
    return [
        f"{each.kind.name} {each.replace(annotation=each.empty)}"
        for each in inspect.signature(function).parameters.values()
    ]


def public_names():
    """The parameters of every public function, class and method. Other names have none."""
    found = {}
    for name in MODULES:
        module = getattr(cx, name[1:], None) or importlib.import_module(f"coexist_nb{name}")
        for export in module.__all__:
            value = getattr(module, export)
            found[f"{name}.{export}"] = parameters(value) if callable(value) else []
            for member in vars(value) if inspect.isclass(value) else ():
                if not member.startswith("_"):
                    method = getattr(value, member)
                    listed = parameters(method) if callable(method) else []
                    found[f"{name}.{export}.{member}"] = listed
    return found


def contents(path):
    """Everything that a channel or design file loads as. An array is its shape and a checksum."""

    def plain(value):
        if dataclasses.is_dataclass(value):
            return {name: plain(field) for name, field in vars(value).items()}
        if isinstance(value, np.ndarray):
            return f"{value.dtype} {value.shape} {zlib.crc32(value.tobytes())}"
        return repr(value)

    if "sets" in path.name:
        return [plain(each) | {"drawn": list(each.drawn)} for each in cx.load_channel_sets(path)]
    if "channels" in path.name:
        return plain(cx.load_channels(path))
    return {name: plain(part) for name, part in cx.load_design(path)._asdict().items()}


def run_script(script, folder):
    """What the reader's script prints when it is run in `folder`."""
    command = [sys.executable, "-X", "utf8", script]
    done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


if __name__ == "__main__":
    results = run_script("reader_script.py", ".")
    files = {path.name: contents(path) for path in sorted(Path().glob("*.[nm][pa][zt]"))}
    for name, data in (("results", results), ("names", public_names()), ("files", files)):
        Path(f"{name}.json").write_text(json.dumps(data, ensure_ascii=False, indent=1), "utf-8")
