"""The one setting: a package that a page carries is packed, imported and heard."""

import base64
import gzip
import importlib
import io
import json
import re
import subprocess
import sys
import zipfile

import pytest

from coexist_explorers import Panel, carry
from coexist_explorers.assets import CARRIED
from coexist_explorers.frames import compute_frame
from coexist_explorers.program import NotPortable, Program
from coexist_explorers.runtime import pack_runtime

SPRINGS = """
from dataclasses import dataclass

@dataclass(frozen=True)
class Spring:
    stiffness: float = 1.0
    limit: float = 5.0

    def stretch(self, load):
        if load > self.limit:
            raise ValueError("The spring breaks.")
        return load / self.stiffness
"""
SPRING = None


def view(load):
    return Panel().bars([0], [SPRING.stretch(load)])


@pytest.fixture(autouse=True)
def springs(tmp_path, monkeypatch):
    """An installed package, which no page carries yet."""
    package = tmp_path / "site-packages" / "springs"
    package.mkdir(parents=True)
    (package / "__init__.py").write_text("from .steel import Spring")
    (package / "steel.py").write_text(SPRINGS)
    monkeypatch.syspath_prepend(package.parent)
    monkeypatch.setitem(globals(), "SPRING", importlib.import_module("springs").Spring(2.0))
    yield
    del sys.modules["springs"], sys.modules["springs.steel"]
    CARRIED.pop("springs", None)


def test_only_a_carried_package_s_refusal_is_an_explanation():
    with pytest.raises(ValueError, match="breaks"):
        compute_frame(view, {"load": 9})
    carry("springs")
    assert compute_frame(view, {"load": 9})["explanation"] == "The spring breaks."


def test_only_a_carried_package_can_be_in_a_program():
    with pytest.raises(NotPortable, match="^springs$"):
        Program(view)
    carry("springs")
    source = Program(view).source
    assert "from springs import Spring\n" in source and "SPRING = Spring(stiffness=2.0)\n" in source


def test_what_is_packed_for_a_page_knows_the_setting(tmp_path):
    carry("springs")
    fetched, page = tmp_path / "fetched", tmp_path / "page-packages"
    fetched.mkdir()
    (fetched / "numpy.whl").touch()
    scripts = "".join(pack_runtime(fetched).values())
    pieces = re.findall(r'"packages.zip", \d+, "(.*)"', scripts)
    packed = gzip.decompress(b"".join(map(base64.b64decode, pieces)))
    zipfile.ZipFile(io.BytesIO(packed)).extractall(page)
    request = json.dumps({"program": Program(view).source, "view": "view", "values": "{'load': 9}"})
    script = "import carried_packages, sys\nassert 'springs' in sys.modules\n"
    script += "from coexist_explorers import in_page\n"
    script += f"print(in_page.__file__, in_page.answer({request!r}, lambda: False))"
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=page, text=True)
    assert page.name in printed and '"explanation": "The spring breaks."' in printed


@pytest.mark.parametrize("name", ["absent", "springs.steel", "bisect"])
def test_what_is_no_top_level_package_is_refused(name):
    with pytest.raises(ModuleNotFoundError, match=name):
        carry(name)
