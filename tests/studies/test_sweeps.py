"""The table that a sweep returns, wherever it runs."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import threadpoolctl
from pandas.testing import assert_frame_equal

import coexist_nb as cx
from coexist_nb.studies import summarise, sweep

SCENARIO = cx.Scenario()
GRID = {"rate_bps": [5e5, 5e6], "csi_error": np.array([0, 0.1])}
HERE = {"workers": 1, "progress": False}


@pytest.fixture(scope="module")
def table():
    return sweep(SCENARIO, GRID, draws=2, **HERE)


def gain(channels, scenario):
    return {"gain": np.abs(channels.uplink).sum()}


def test_rows_match_direct_designs(table):
    keys = [[rate, error, seed] for rate in (5e5, 5e6) for error in (0, 0.1) for seed in (0, 1)]
    assert table.iloc[:, :3].to_numpy().tolist() == keys
    assert table.feasible.all() and table.error.isna().all()
    scenario, row = cx.Scenario(rate_bps=5e6), table.iloc[-1]
    channels = cx.draw_channels(scenario, 1)
    design = cx.design_transceivers(channels, scenario)
    assert row.interference_w == pytest.approx(design.interference_w, rel=1e-6, abs=0)
    assert 0 < row.interference_floor_w <= row.interference_w
    assert row.least_rate_bps == pytest.approx(5e6, rel=1e-3)
    assert row.uplink_power_w == pytest.approx(np.sum(np.abs(design.uplink_precoders) ** 2))
    assert row.downlink_power_w == pytest.approx(np.sum(np.abs(design.downlink_precoders) ** 2))
    # The cell is far below the radar's noise here, so the SNR is nearly that of a silent cell.
    a = np.exp(-1j * np.pi * np.arange(8) * np.sin(np.radians(20)))
    kept = np.linalg.norm(cx.null_space_projector(channels.radar_to_cell) @ a.conj()) ** 2
    echo = scenario.target_gain * scenario.radar_samples * scenario.radar_power_w
    assert row.radar_snr == pytest.approx(echo * 8 * kept / scenario.radar_noise_w, rel=1e-2)
    assert row.detection_probability == pytest.approx(cx.detection_probability(row.radar_snr, 1e-5))


def test_csv_round_trip(table, tmp_path):
    table.to_csv(tmp_path / "t.csv", index=False)
    loaded = pd.read_csv(tmp_path / "t.csv", dtype={"error": "string"})
    assert_frame_equal(loaded, table, rtol=1e-12, atol=0)


def test_two_workers_give_the_same_table(table):
    assert_frame_equal(sweep(SCENARIO, GRID, draws=2, workers=2), table, check_exact=True)


def test_a_dask_cluster_gives_the_same_table(table, tmp_path):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            1, threads_per_worker=2, scheduler_kwargs=quiet, **local
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        remote = sweep(SCENARIO, GRID, draws=2, client=client, cache=tmp_path / "cache")
        where = sweep(SCENARIO, draws=3, client=client, measure=lambda c, s: {"pid": os.getpid()})
        assert set(where.pid) == set(client.run(os.getpid).values())
        with pytest.warns(UserWarning, match="1 of 3 draws failed"):
            some = sweep(
                SCENARIO, draws=3, client=client, measure=lambda c, s, seed: {"x": 2 / seed}
            )
        again = sweep(SCENARIO, GRID, draws=2, client=client, cache=tmp_path / "cache")
    assert_frame_equal(again, table, check_exact=True)
    assert some.x.tolist()[1:] == [2, 1] and "ZeroDivisionError" in some.error[0]
    assert_frame_equal(remote, table, check_exact=True)
    assert len(list(tmp_path.rglob("*.design"))) == len(table)


def test_no_null_space_and_no_users():
    points = [{"radar_antennas": 6}, {"uplink_users": 0, "downlink_users": 0}]
    table = sweep(SCENARIO, points, draws=1, **HERE)
    assert table.iloc[:, :3].to_numpy().tolist() == [[6, 2, 2], [8, 0, 0]]
    assert table.feasible.all()
    assert table.radar_snr.isna().tolist() == [True, False]
    assert table.least_rate_bps.isna().tolist() == [False, True]


def test_options_reach_the_design_and_a_failed_design_keeps_the_columns(table, monkeypatch):
    def fail(channels, scenario, method):
        raise RuntimeError(method)

    monkeypatch.setattr("coexist_nb.studies.sweeps.design_transceivers", fail)
    with pytest.warns(UserWarning, match="4 of 4 draws failed"):
        failed = sweep(SCENARIO, GRID, draws=1, method="joint", **HERE)
    assert list(failed) == list(table)
    assert set(failed.error) == {"RuntimeError: joint"} and not failed.feasible.any()


def test_a_point_that_the_method_refuses_does_not_stop_the_others():
    with pytest.warns(UserWarning, match="1 of 2 draws failed.*256 antennas"):
        table = sweep(SCENARIO, {"bs_antennas": [256, 2]}, draws=1, **HERE)
    assert table.feasible.tolist() == [False, True]


def test_a_measurement_with_options_a_seed_and_several_rows():
    def measure(channels, scenario, seed, factor):
        return [{"step": i, "value": factor * seed + i, "error": np.ones(2)} for i in range(2)]

    table = sweep(
        SCENARIO, {"uplink_rate_bps": [[1, 2]]}, draws=2, measure=measure, factor=10, **HERE
    )
    assert list(table) == ["uplink_rate_bps", "seed", "step", "value", "measured_error", "error"]
    assert table.value.tolist() == [0, 1, 10, 11]
    assert table.uplink_rate_bps[0] == (1, 2) and table.measured_error[0] == [1, 1]


def test_summarise_gives_the_default_columns(table):
    def measure(channels, scenario):
        return summarise(cx.design_transceivers(channels, scenario), channels, scenario)

    assert_frame_equal(sweep(SCENARIO, GRID, draws=2, measure=measure, **HERE), table)


def test_every_point_has_the_same_draws():
    table = sweep(SCENARIO, {"csi_error": [0, 1]}, draws=3, measure=gain, **HERE)
    expected = [gain(cx.draw_channels(SCENARIO, seed), SCENARIO)["gain"] for seed in range(3)]
    assert table.gain.tolist() == 2 * expected


@pytest.mark.parametrize(
    ("workers", "failure", "message"),
    [
        (1, lambda: 1 / 0, "ZeroDivisionError"),
        (1, sys.exit, "SystemExit"),
        (1, lambda: 3, "must return a dict"),
        (1, lambda: {"even": np.complex128(1j)}, "real numbers"),
        (2, lambda: 1 / 0, "ZeroDivisionError"),
        (2, lambda: os._exit(1), "worker process died"),
    ],
)
def test_one_failed_draw_does_not_stop_the_rest(workers, failure, message):
    def measure(channels, scenario, seed):
        return failure() if seed == 1 else {"even": seed % 2 == 0}

    with pytest.warns(UserWarning, match=f"1 of 4 draws failed.*{message}"):
        table = sweep(SCENARIO, draws=4, measure=measure, workers=workers, progress=False)
    assert table.error.notna().tolist() == [False, True, False, False]
    assert table[table.even].seed.tolist() == [0, 2]


def test_draws_use_one_thread_and_the_setting_is_restored():
    def threads(*_):
        return {"most": max(pool["num_threads"] for pool in threadpoolctl.threadpool_info())}

    with threadpoolctl.threadpool_limits(2):
        before = threads()
        assert sweep(SCENARIO, draws=1, measure=threads, **HERE).most[0] == 1
        assert threads() == before


def test_progress_bar(capsys):
    sweep(SCENARIO, draws=3, measure=gain, **HERE)
    assert capsys.readouterr().err == ""
    sweep(SCENARIO, draws=3, measure=gain, workers=1)
    assert "3/3" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"points": {"rate": [1]}}, "'rate' is not a field of Scenario. Try rate_bps"),
        ({"points": {"csi_error": [0.1, np.nan]}}, "csi_error must be .* got nan"),
        ({"points": {"csi_error": 0.1}}, "csi_error must be a list"),
        ({"points": {"csi_error": []}}, "csi_error must be a list"),
        ({"points": {"uplink_rate_bps": [(1, 2, 3)]}}, "3 rates"),
        ({"points": [0.1]}, "points must hold dicts"),
        ({"points": []}, "points must be a list"),
        ({"draws": 0}, "draws must be"),
        ({"draws": 10**9}, "more than the limit"),
        ({"workers": 0}, "workers must be"),
        ({"client": "cluster"}, "client must be"),
        ({"cache": True}, "cache must be"),
        ({"method": "fast"}, "method must be"),
        ({"method": "sdp", "solver": "SCSS"}, "solver must be"),
        ({"method": "sdp", "solver": "ECOS"}, "no semidefinite cone"),
        ({"method": "printed"}, "for small cases"),
        ({"objective": "detection", "sector_deg": (30, 10)}, "sector_deg must be"),
        ({"objective": "detection", "points": {"radar_antennas": [2, 4]}}, "no null space"),
        ({"points": {"bs_antennas": [200, 256]}}, "200 antennas"),
        ({"start": "full_power"}, "needs method='sdp'"),
        ({"metod": "sdp"}, "cannot call design_transceivers.*metod"),
        ({"seed": 1}, "seed cannot be set"),
        ({"measure": lambda channels: {}}, r"cannot call <lambda>\(channels, scenario\)"),
        ({"measure": "interference"}, "not a callable"),
    ],
)
def test_bad_input_is_refused_before_any_work(arguments, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        sweep(SCENARIO, **{"cache": tmp_path / "cache"} | HERE | arguments)
    assert not list(tmp_path.iterdir())


def test_heavy_libraries_load_only_when_used():
    heavy = {"pandas", "joblib", "h5py", "tqdm", "dask", "scipy.io"}
    code = f"import sys, coexist_nb.studies, coexist_nb.files; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
