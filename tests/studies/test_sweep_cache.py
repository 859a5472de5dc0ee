"""A cached draw is reused exactly when nothing that it depends on has changed."""

import importlib
import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from joblib.externals.loky import get_reusable_executor
from pandas.testing import assert_frame_equal

import coexist_nb as cx
from coexist_nb.studies import environment, sweep

SCENARIO = cx.Scenario()
NOTEBOOK = """
import dataclasses, functools
import numpy as np

SCALE, WEIGHTS, NAMES, UNUSED = 2, np.array([1.0, 2.0]), {"a", "b", "c"}, 0

@dataclasses.dataclass
class Model:
    slope: float
    @property
    def value(self):
        return self.slope + 100

model = Model(3.0)

@functools.cache
def helper(n):
    return helper(n - 1) + SCALE if n else 1000

def make(offset):
    def measure(channels, scenario, power=4):
        total = sum(helper(1) * weight for weight in WEIGHTS) + model.value + len(NAMES)
        return {"x": np.sqrt(total) ** power + offset}
    return measure

measure = make(5)
"""


@pytest.fixture
def run(tmp_path):
    """Sweeps with a cache, and returns the table and the seeds that were really measured."""
    log = tmp_path / "log"

    def logged(channels, scenario, seed, factor=1):
        if os.environ.get("INTERRUPT_AT") == str(seed):
            raise KeyboardInterrupt
        if os.environ.get("FAIL_AT") == str(seed):
            raise MemoryError
        with log.open("a") as file:
            print(seed, file=file)
        return {"x": factor * abs(channels.uplink[0, 0, 0]), "far": float("inf"), "name": "δ"}

    def run(scenario=SCENARIO, points=None, **arguments):
        log.write_text("")
        defaults = {"draws": 3, "workers": 1, "progress": False, "measure": logged}
        table = sweep(scenario, points, cache=tmp_path / "cache", **defaults | arguments)
        return table, [int(seed) for seed in log.read_text().split()]

    return run


def entries(tmp_path):
    return sorted((tmp_path / "cache").glob("*/*"))


def test_only_new_draws_and_points_are_measured(run):
    first, measured = run()
    assert measured == [0, 1, 2]
    more, measured = run(draws=5)
    assert measured == [3, 4]
    assert_frame_equal(more[:3], first, check_exact=True)
    assert run(points={"csi_error": [0.1, 0.2]})[1] == [0, 1, 2]


def test_changed_parameters_are_measured_again(run):
    run()
    assert run(SCENARIO.replace(target_rcs_m2=2))[1] == [0, 1, 2]
    assert run(factor=2)[1] == [0, 1, 2]
    assert run(factor=2)[1] == []


def test_an_interrupted_sweep_resumes_and_failures_are_tried_again(run, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setenv("FAIL_AT", "0")
        patch.setenv("INTERRUPT_AT", "3")
        run(draws=5)
    assert run(draws=5)[1] == [0, 3, 4]


def test_damaged_entries_are_measured_again(run, tmp_path):
    whole = run(draws=5)[0]
    cut, altered, binary, misplaced, sound = entries(tmp_path)
    cut.write_text(cut.read_text()[:-3])
    altered.write_text(altered.read_text().replace('"x": ', '"x": -'))
    binary.write_bytes(b"\xff\x00")
    shutil.copy(sound, misplaced)
    mended, measured = run(draws=5)
    assert measured == [0, 1, 2, 3]
    assert_frame_equal(mended, whole)


def test_a_cache_that_cannot_be_written_loses_no_result(run, tmp_path):
    whole = run()[0]
    entry = entries(tmp_path)[0]
    entry.unlink()
    entry.mkdir()
    with pytest.warns(UserWarning, match="not cached"):
        assert_frame_equal(run()[0], whole)


def notebook(source):
    namespace = {"__name__": "__main__"}
    exec(source, namespace)  # noqa: S102
    return namespace["measure"]


@pytest.mark.parametrize(
    ("old", "new", "reused"),
    [
        ("import numpy", "\n\n# moved down\nimport numpy", True),
        ('"c"}, 0', '"c"}, 1', True),
        ("= 2, np", "= 3, np", False),
        ("[1.0, 2.0]", "[1.0, 2.5]", False),
        (', "c"', "", False),
        ("+ 100", "+ 101", False),
        ("Model(3.0)", "Model(4.0)", False),
        ("else 1000", "else 1001", False),
        ("power=4", "power=2", False),
        ("make(5)", "make(6)", False),
        ("np.sqrt", "np.log", False),
        ("* weight", "/ weight", False),
    ],
)
def test_a_notebook_function_is_followed_through_all_that_it_uses(run, tmp_path, old, new, reused):
    before = run(measure=notebook(NOTEBOOK), draws=1)[0].x[0]
    after = run(measure=notebook(NOTEBOOK.replace(old, new)), draws=1)[0].x[0]
    assert len(entries(tmp_path)) == (1 if reused else 2)
    assert (after == before) == reused


@pytest.mark.parametrize(
    ("above", "inside", "extra"),
    [
        ("from mine import helpers", "pass", ""),
        ("", "from mine import helpers", ""),
        ("", "import mine.helpers as helpers", ""),
        ("", "from mine import helpers", "import threading; lock = threading.Lock()"),
    ],
)
def test_workers_and_cache_follow_a_reloaded_module(
    run, tmp_path, monkeypatch, above, inside, extra
):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "__init__.py").touch()
    monkeypatch.syspath_prepend(tmp_path)
    if extra:  # Workers must read this module's file, and only new ones take our path.
        get_reusable_executor().shutdown()
    source = f"{above}\ndef measure(c, s):\n    {inside}\n    return {{'x': helpers.value()}}"
    for value in (1, 22):
        (tmp_path / "mine" / "helpers.py").write_text(f"{extra}\ndef value(): return {value}")
        importlib.invalidate_caches()
        for name in ("mine", "mine.helpers"):
            sys.modules.pop(name, None)
        assert run(measure=notebook(source), workers=2, draws=6)[0].x.tolist() == [value] * 6


def test_state_that_cannot_be_read_is_refused(run):
    lock = threading.Lock()
    with pytest.raises(ValueError, match="refers to a lock.*cache=None"):
        run(measure=lambda channels, scenario: {"locked": lock.locked()})


def test_no_cache_after_an_edit_that_this_process_has_not_loaded(run, monkeypatch):
    run()
    monkeypatch.setattr(environment, "_source_digest", lambda: "edited")
    with pytest.warns(UserWarning, match="Restart Python"):
        assert run()[1] == [0, 1, 2]


def test_results_from_other_library_versions_are_not_reused_or_kept(run, monkeypatch, tmp_path):
    run()
    monkeypatch.setattr("coexist_nb.studies.sweeps.environment", lambda: "another numpy")
    with pytest.warns(UserWarning, match="other versions"):
        assert run()[1] == [0, 1, 2]
    assert len(entries(tmp_path)) == 3


def test_processes_share_a_cache_until_the_numerical_code_changes(tmp_path):
    package = tmp_path / "coexist_nb"
    shutil.copytree(Path(cx.__file__).parent, package, ignore=shutil.ignore_patterns("static"))
    script = f"""{NOTEBOOK}
from coexist_nb import Scenario
from coexist_nb.studies import sweep
table = sweep(Scenario(), draws=50, measure=measure, workers=1, cache="cache", progress=False)
print(table.x.sum())
"""

    def start():
        return subprocess.Popen(
            [sys.executable, "-c", script], cwd=tmp_path, stdout=subprocess.PIPE
        )

    first = start()
    second = start()
    assert float(first.communicate()[0]) == float(second.communicate()[0])
    assert len(entries(tmp_path)) == 50
    for edited, count in (("display/added.py", 50), ("design/added.py", 100)):
        (package / edited).parent.mkdir(exist_ok=True)
        (package / edited).write_text("x = 1")
        assert start().communicate()[0]
        assert len(entries(tmp_path)) == count
