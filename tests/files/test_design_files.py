"""Designs come back from a file unchanged."""

import dataclasses
import json
import typing
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from file_samples import design_fields

from coexist_nb import Design, Scenario
from coexist_nb.files import load_design, save_design

DATA = Path(__file__).parent / "data"
SCENARIO = Scenario(
    uplink_rate_bps=(1e5, 1 / 3), downlink_rate_bps=(7,), tx_distortion_db=-np.inf, streams=2
)
PROJECTOR = np.array([[1, 1j], [-1j, 1]]) / 2


def assert_same(loaded, design):
    for field in dataclasses.fields(Design):
        found, expected = getattr(loaded, field.name), getattr(design, field.name)
        assert type(found) is type(expected), field.name
        np.testing.assert_array_equal(found, expected, err_msg=field.name, strict=True)


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
@pytest.mark.parametrize("sizes", [{}, {"K": 0}, {"J": 0}, {"K": 1, "M": 1, "d": 1}])
@pytest.mark.parametrize(("projector", "snr"), [(None, None), (PROJECTOR, 0.0), (np.eye(1), 2.5)])
def test_round_trip(tmp_path, suffix, sizes, projector, snr):
    design = Design(**design_fields(**sizes) | {"detection_snr": snr, "feasible": bool(snr)})
    scenario = SCENARIO if snr else Scenario.normalised(uplink_rate_bps=())
    save_design(design, tmp_path / f"d{suffix}", scenario=scenario, projector=projector)
    saved = load_design(tmp_path / f"d{suffix}")
    assert_same(saved.design, design)
    assert saved.scenario == scenario
    np.testing.assert_array_equal(saved.projector, projector, strict=True)


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
@pytest.mark.parametrize("steps", [None, 0, 7])
def test_discarded_steps_need_no_new_format_version(tmp_path, suffix, steps):
    path, design = tmp_path / f"d{suffix}", Design(**design_fields(), discarded_steps=steps)
    save_design(design, path, scenario=Scenario())
    assert_same(load_design(path).design, design)
    assert stored(path)["coexist_nb_format_version"] == 1


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
@pytest.mark.parametrize(
    ("fields", "settings"),
    [
        ({"radar_precoder": np.array([[0.5, 0.1j], [0, 0.2]])}, {}),
        ({"radar_precoder": np.ones((1, 1), complex), "mean_snr": 0.0}, {}),
        ({"objective": "codesign"}, {}),
        ({}, {"radar_to_cell_error": 0.1}),
        ({}, {"cancellation_error": 1e-4}),
    ],
)
def test_a_heard_radar_or_a_residual_makes_version_3(tmp_path, suffix, fields, settings):
    path, scenario = tmp_path / f"d{suffix}", SCENARIO.replace(**settings)
    design = Design(**design_fields() | fields)
    save_design(design, path, scenario=scenario)
    assert_same(load_design(path).design, design)
    assert load_design(path).scenario == scenario
    assert stored(path)["coexist_nb_format_version"] == 3


def test_a_released_file_is_written_again_as_it_was(tmp_path):
    name = "design.npz"
    released = Path(__file__).parents[1] / "releases" / "5db25ca" / name
    design, scenario, projector = load_design(released)
    save_design(design, tmp_path / name, scenario=scenario, projector=projector)
    np.testing.assert_equal(stored(tmp_path / name), stored(released))


def test_loading_does_not_depend_on_how_the_fields_are_annotated(monkeypatch):
    hints = typing.get_type_hints(Design)
    for field in dataclasses.fields(Design):
        monkeypatch.setattr(field, "type", hints[field.name])
    assert_same(load_design(DATA / "version1_design.npz").design, Design(**design_fields()))


@pytest.mark.parametrize("name", ["version1_design.npz", "version1_design.mat", "v73_design.mat"])
def test_version_1_files_still_open(name):
    design, scenario, projector = load_design(DATA / name)
    assert_same(design, Design(**design_fields()))
    assert scenario == SCENARIO
    assert np.array_equal(projector, PROJECTOR)


def stored(path):
    return dict(np.load(path)) if path.suffix == ".npz" else scipy.io.loadmat(path)


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
@pytest.mark.parametrize(("gain_db", "text", "version"), [(-np.inf, "-inf", 2), (-90, -90, 1)])
def test_the_scenario_is_strict_json(tmp_path, suffix, gain_db, text, version):
    path, scenario = tmp_path / f"d{suffix}", Scenario(self_interference_gain_db=gain_db)
    save_design(Design(**design_fields()), path, scenario=scenario)
    fields = json.loads(stored(path)["scenario"].item(), parse_constant=pytest.fail)
    assert fields["self_interference_gain_db"] == text
    assert stored(path)["coexist_nb_format_version"] == version
    assert load_design(path).scenario == scenario


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
@pytest.mark.parametrize(("factor", "text"), [(0, None), (10, 10), (np.inf, "inf")])
def test_the_rician_factor_is_stored_only_if_it_is_set(tmp_path, suffix, factor, text):
    path, scenario = tmp_path / f"d{suffix}", Scenario(los_rician_factor=factor)
    save_design(Design(**design_fields()), path, scenario=scenario)
    fields = json.loads(stored(path)["scenario"].item(), parse_constant=pytest.fail)
    assert fields.get("los_rician_factor") == text
    assert load_design(path).scenario == scenario


def edited(tmp_path, **changes):
    with np.load(DATA / "version1_design.npz") as file:
        np.savez(tmp_path / "d.npz", **dict(file) | changes)
    return tmp_path / "d.npz"


def test_a_scenario_field_that_is_newer_than_the_file_takes_its_default(tmp_path):
    saved = load_design(edited(tmp_path, scenario='{"csi_error": 0.2}'))
    assert saved.scenario == Scenario(csi_error=0.2)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"coexist_nb_format_version": 5}, "format version 5.*Upgrade"),
        ({"scenario": '{"tilt_deg": 1}'}, "tilt_deg.*Upgrade"),
        ({"scenario": '{"csi_error": -1}'}, "csi_error must be"),
        ({"scenario": "{"}, "scenario must be a JSON object"),
        ({"feasible": "no"}, "feasible must be one bool"),
        ({"discarded_steps": np.inf}, "discarded_steps must be one int"),
        ({"discarded_steps": 1.5}, "discarded_steps must be one int"),
        ({"history_w": np.eye(2)}, "history_w must be"),
    ],
)
def test_bad_files(tmp_path, changes, message):
    with pytest.raises(ValueError, match=rf"d\.npz: .*{message}"):
        load_design(edited(tmp_path, **changes))


def test_a_channel_file_holds_no_design():
    with pytest.raises(ValueError, match="uplink_precoders.* are missing"):
        load_design(DATA / "version1_channels.mat")


def test_a_bad_projector_is_refused(tmp_path):
    with pytest.raises(ValueError, match=r"projector must be \(R, R\)"):
        save_design(Design(**design_fields()), tmp_path / "d.mat", scenario=SCENARIO, projector=[1])
