"""A design is reused exactly when its arguments and the code are unchanged. Nothing else is."""

import dataclasses
import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import coexist_nb as cx
import coexist_solver
from coexist_nb.design import transceivers
from coexist_nb.studies import environment, sweep
from coexist_nb.studies.cache import DrawDesigns

SCENARIO = cx.Scenario(uplink_users=1, downlink_users=1)


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Sweeps with a cache, and returns the table and how many designs were really made here."""
    made, make = [], transceivers._design

    def counted(*arguments):
        made.append(arguments)
        return make(*arguments)

    monkeypatch.setattr(transceivers, "_design", counted)

    def run(scenario=SCENARIO, points=None, **arguments):
        made.clear()
        defaults = {"draws": 3, "workers": 1, "progress": False}
        table = sweep(scenario, points, cache=tmp_path / "cache", **defaults | arguments)
        return table, len(made)

    return run


def entries(tmp_path):
    return sorted(tmp_path.rglob("*.design"))


def interference(channels, scenario, cross_db=0, **options):
    design = cx.design_transceivers(channels.with_gains_db(cross=cross_db), scenario, **options)
    return {"interference_w": design.interference_w}


def test_only_new_draws_and_points_are_designed(run):
    first, made = run()
    assert made == 3
    more, made = run(draws=5)
    assert made == 2
    assert_frame_equal(more[:3], first, check_exact=True)
    assert run(points={"csi_error": [0.1, 0.2]})[1] == 3


def test_measurements_share_designs_with_each_other_and_between_processes(run):
    first = run(workers=2)[0]
    table, made = run(measure=interference, method="joint")
    assert made == 0
    assert table.interference_w.tolist() == first.interference_w.tolist()


@pytest.mark.parametrize(
    "change",
    [{"cross_db": 1e-9}, {"sector_deg": np.array([10, 20 + 1e-12])}, {"sector_deg": None}],
    ids=str,
)
def test_any_changed_argument_gives_a_new_design(run, change):
    usual = {"measure": interference, "draws": 1, "objective": "detection"}
    run(**usual, sector_deg=np.array([10.0, 20.0]))
    assert run(**usual, sector_deg=(10, 20))[1] == 0
    assert run(**usual | {"sector_deg": (10, 20)} | change)[1] == 1


def test_a_radar_precoder_is_kept_and_keyed_by_every_digit(run):
    F = np.eye(4) / 2
    usual = {"scenario": SCENARIO.replace(radar_antennas=4), "draws": 1}
    first = run(**usual, radar_precoder=F)[0]
    again, made = run(**usual, measure=lambda c, s: cx.design_transceivers(c, s, radar_precoder=F))
    assert made == 0 and first.radar_snr[0] > 0
    assert_frame_equal(again, first, rtol=1e-9, atol=0)  # A measure's design is certified again.
    assert run(**usual, radar_precoder=F + 1e-14)[1] == 1


def test_options_of_any_kind_are_keyed_by_type_and_content():
    channels, designs, made = cx.draw_channels(SCENARIO), DrawDesigns({}), []
    design = dataclasses.replace(cx.design_transceivers(channels, SCENARIO), mean_snr=2.5)
    moved = dataclasses.replace(design, uplink_precoders=-design.uplink_precoders)
    First, Second = (dataclasses.make_dataclass(name, ["start"]) for name in ("First", "Second"))

    def is_new(options):
        made.clear()
        found = designs.recall(channels, SCENARIO, options, lambda: made.append(1) or design)
        assert cx.summarise(found, channels, SCENARIO)["mean_snr"] == 2.5
        return bool(made)

    assert is_new(First(design)) and is_new(Second(design)) and is_new(First(moved))
    assert not is_new(First(dataclasses.replace(design, seconds=99.0)))
    assert is_new(First(print)) and is_new(First(print))


def test_a_recalled_design_is_whole_and_cannot_be_spoilt_by_its_user(run):
    seen = []

    def spoil(channels, scenario):
        for _ in range(2):
            design = cx.design_transceivers(channels, scenario)
            seen.append({k: (type(v), np.copy(v)) for k, v in vars(design).items()})
            design.uplink_precoders[:] = 0
        return {}

    assert [run(measure=spoil, draws=1)[1] for _ in range(2)] == [1, 0]
    for later in seen[1:]:
        np.testing.assert_equal(later, seen[0])


def test_designs_outside_a_cached_sweep_are_never_recalled(run):
    run()
    assert transceivers.RECALL.get() is None
    inner = run(measure=lambda c, s: {"n": len(sweep(s, draws=2, workers=1, progress=False))})
    assert inner[1] == 3 * 2


def test_an_interrupted_sweep_resumes_and_a_failed_measurement_keeps_its_design(run):
    def troubled(channels, scenario, seed):
        row = interference(channels, scenario)
        if seed in (0, 3):
            raise KeyboardInterrupt if seed else MemoryError
        return row

    with pytest.raises(KeyboardInterrupt):
        run(measure=troubled, draws=5)
    table, made = run(draws=5)
    assert made == 2 and table.feasible.all()


@pytest.mark.parametrize("workers", [1, 2])
def test_a_measurement_sees_the_present_environment_variables(run, monkeypatch, workers):
    def measure(channels, scenario):
        return interference(channels, scenario) | {"x": os.environ["COEXIST_TEST_VALUE"]}

    for value in "ab":
        monkeypatch.setenv("COEXIST_TEST_VALUE", value)
        assert run(measure=measure, workers=workers)[0].x.tolist() == [value] * 3


@pytest.mark.parametrize("reading", ["globals()['LIMIT']", "len(frame.query('n < @LIMIT'))"])
def test_a_measurement_sees_variables_that_it_looks_up_by_text(run, reading):
    notebook = {"__name__": "__main__", "frame": pd.DataFrame({"n": range(9)})}
    exec(f"def measure(channels, scenario): return {{'x': {reading}}}", notebook)
    for notebook["LIMIT"] in (2, 5):
        assert run(measure=notebook["measure"])[0].x.tolist() == [notebook["LIMIT"]] * 3


@pytest.mark.parametrize(
    ("above", "inside", "extra"),
    [
        ("from mine import helpers; helpers.SIGN = 1", "pass", "SIGN = -1"),
        ("", "from mine import helpers", "SIGN = 1"),
        ("from mine import helpers", "pass", "import threading; SIGN, lock = 1, threading.Lock()"),
    ],
    ids=["changed after import", "imported by the function", "cannot be pickled"],
)
def test_workers_follow_a_reloaded_module(run, tmp_path, monkeypatch, above, inside, extra):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "__init__.py").touch()
    monkeypatch.syspath_prepend(tmp_path)
    source = f"{above}\ndef measure(c, s):\n    {inside}\n    return {{'x': helpers.value()}}"
    for value in (1, 22):
        (tmp_path / "mine" / "helpers.py").write_text(f"{extra}\nvalue = lambda: SIGN * {value}")
        importlib.invalidate_caches()
        for name in ("mine", "mine.helpers"):
            sys.modules.pop(name, None)
        exec(source, notebook := {"__name__": "__main__"})
        assert run(measure=notebook["measure"], workers=2, draws=6)[0].x.tolist() == [value] * 6


def test_damaged_entries_are_designed_again(run, tmp_path):
    whole = run(draws=5)[0]
    cut, altered, empty, misplaced, sound = entries(tmp_path)
    cut.write_bytes(cut.read_bytes()[:-3])
    altered.write_bytes(altered.read_bytes().replace(b"<f8", b">f8"))
    empty.write_bytes(b"")
    shutil.copy(sound, misplaced)
    mended, made = run(draws=5)
    assert made == 4
    assert_frame_equal(mended, whole)
    assert run(draws=5)[1] == 0


def test_a_cache_that_cannot_be_written_loses_no_result(run, tmp_path):
    whole = run()[0]
    entry = entries(tmp_path)[0]
    entry.unlink()
    entry.mkdir()
    with pytest.warns(UserWarning, match="not cached"):
        assert_frame_equal(run()[0], whole)


def test_a_cache_that_cannot_be_read_loses_no_result(run, monkeypatch):
    whole = run()[0]

    def forbidden(folder, pattern):  # A folder's mode would not stop the superuser.
        raise PermissionError(13, "Permission denied", str(folder))

    monkeypatch.setattr(Path, "glob", forbidden)
    again, made = run()
    assert made == 3
    assert_frame_equal(again, whole)


def test_no_cache_after_an_edit_that_this_process_has_not_loaded(run, monkeypatch):
    run()
    monkeypatch.setattr(environment, "_source_digest", lambda: "edited")
    with pytest.warns(UserWarning, match="Restart Python"):
        assert run()[1] == 3


def test_designs_from_workers_with_other_library_versions_are_not_reused(run, monkeypatch):
    monkeypatch.setattr("coexist_nb.studies.cache.environment", lambda: "another numpy")
    run(workers=2)
    assert run()[1] == 3


def test_processes_share_a_cache_until_the_numerical_code_changes(tmp_path):
    for package in cx, coexist_solver:
        shutil.copytree(Path(package.__file__).parent, tmp_path / package.__name__)
    script = """
from coexist_nb import Scenario, sweep
print(sweep(Scenario(), draws=10, workers=1, cache="cache", progress=False).interference_w.sum())
"""

    def start():
        return subprocess.Popen(
            [sys.executable, "-c", script], cwd=tmp_path, stdout=subprocess.PIPE
        )

    first = start()
    second = start()
    assert float(first.communicate()[0]) == float(second.communicate()[0])
    assert len(entries(tmp_path)) == 10
    for edited, count in (("coexist_nb/display", 10), ("coexist_nb", 20), ("coexist_solver", 30)):
        (tmp_path / edited / "added.py").write_text("x = 1")
        assert start().communicate()[0]
        assert len(entries(tmp_path)) == count
