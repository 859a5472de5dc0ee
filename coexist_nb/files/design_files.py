"""Loading and saving a design with its scenario and the radar's projector."""

import dataclasses
import json
import math
import os
from types import NoneType
from typing import Any, NamedTuple, get_args, get_type_hints

import numpy as np
from numpy.typing import ArrayLike

from coexist_arrays import Selection, Source, open_file

from ..common import Array
from ..design.result import Design
from ..scenario import Scenario
from . import archive

#: The number of axes of each array, which a .mat file does not keep.
_DIMENSIONS = {"projector": 2, "radar_precoder": 2, "history_w": 1, "sector_deg": 1} | {
    f"{side}_{name}": count
    for side in ("uplink", "downlink")
    for name, count in (("precoders", 3), ("receivers", 3), ("weights", 3), ("rates_bps", 1))
}
#: The format version that each later field of a scenario needs. It is not written at its default.
#: An earlier release refuses a field that it does not know, so a new field needs no new version.
_LATER_SETTINGS = {
    "radar_to_cell_error": 3,
    "cancellation_error": 3,
    "steering_sign": 4,
    "los_rician_factor": 1,
}


class SavedDesign(NamedTuple):
    """What :func:`load_design` returns.

    Attributes:
        design: The transceivers and what their certificate proves.
        scenario: The scenario that they were designed for.
        projector: The radar's (R, R) projector, or None if none was saved.
    """

    design: Design
    scenario: Scenario
    projector: Array | None


def save_design(
    design: Design,
    path: str | os.PathLike[str],
    *,
    scenario: Scenario,
    projector: ArrayLike | None = None,
) -> None:
    """Write a design to a ``.npz`` or ``.mat`` file, from which it loads again unchanged.

    The file has one variable for each field of :class:`.Design` that is not None, ``scenario`` as
    JSON text, ``projector`` and a format version. If the save fails, an existing file stays as it
    was.

    JSON has no infinity, so an infinite field is stored as the string ``"-inf"`` or ``"inf"``.
    Such a file has format version 2. A file has version 3 if the design comes from :func:`codesign`
    or has a `radar_precoder`, or if `radar_to_cell_error` or `cancellation_error` is above 0. It
    has version 4 if `steering_sign` is +1. Any other has version 1. A release refuses the versions
    and the scenario fields that are newer than itself.

    Args:
        design: The design.
        path: Where to save it. The extension sets the format.
        scenario: The scenario that it was designed for.
        projector: The radar's (R, R) projector. Leave it out if the radar has no null space. A
            design's own `radar_precoder` is saved in any case.
    """
    for name, value, kind in (("design", design, Design), ("scenario", scenario, Scenario)):
        if not isinstance(value, kind):
            raise TypeError(f"{name} must be a {kind.__name__}, got a {type(value).__name__}.")
    arrays = {field.name: getattr(design, field.name) for field in dataclasses.fields(Design)}
    settings = {
        key: value
        for key, value in dataclasses.asdict(scenario).items()
        if key not in _LATER_SETTINGS or value != getattr(Scenario, key)
    }
    infinite = {
        key: str(value) for key, value in settings.items() if value in (-math.inf, math.inf)
    }
    arrays["scenario"] = json.dumps(settings | infinite, allow_nan=False)
    if projector is not None:
        P = arrays["projector"] = np.asarray(projector)
        if P.dtype.kind not in "iufc" or P.ndim != 2 or P.shape[0] != P.shape[1]:
            raise ValueError(f"projector must be (R, R) numbers, got {P.shape} of {P.dtype}.")
    present = {name: value for name, value in arrays.items() if value is not None}
    newer = {"radar_precoder", "mean_snr"} & present.keys()
    version = 3 if newer or design.objective == "codesign" else 2 if infinite else 1
    archive.write(path, present, max(version, *(_LATER_SETTINGS.get(key, 1) for key in settings)))


def load_design(path: Source, *, name: str | None = None) -> SavedDesign:
    """Read a file from :func:`save_design`.

    The certificate is read as it was saved, and is not computed again. A scenario field that is
    newer than the file takes its default.

    Args:
        path: A path, the file's bytes, or an open binary file.
        name: What to call the file in messages, such as the name of an upload.

    Raises:
        ValueError: The file is damaged, holds no design, or comes from a newer release.
        OSError: The file cannot be opened.
    """
    types = {key: get_args(hint) or (hint,) for key, hint in get_type_hints(Design).items()}
    nullable = [key for key in types if NoneType in types[key]]
    # A field that has a default may be newer than the file.
    required = [key for key in types if key not in nullable and not hasattr(Design, key)]
    required.append("scenario")
    with open_file(path, name, wording=archive.WORDING) as file:
        keys = dict.fromkeys([archive.VERSION_NAME, *required, *types, "projector"])
        selection = Selection(file, keys, required)
        archive.pop_version(selection)
        selection.require(required)
        arrays = selection.arrays()
        values: dict[str, Any] = dict.fromkeys(nullable)
        for key in types.keys() & arrays.keys():
            stored = arrays[key]
            values[key] = (
                _array(key, stored) if key in _DIMENSIONS else _scalar(key, stored, types[key][0])
            )
        return SavedDesign(
            Design(**values),
            _scenario(_scalar("scenario", arrays["scenario"], str)),
            _array("projector", arrays["projector"]) if "projector" in arrays else None,
        )


def _array(name: str, array: Array) -> Array:
    count = _DIMENSIONS[name]
    if count == 1 and sum(size > 1 for size in array.shape) <= 1:
        array = array.ravel()
    if array.dtype.kind not in "iufc" or array.ndim > count:
        raise ValueError(
            f"{name} must be numbers on {count} axes, got {array.shape} of {array.dtype}."
        )
    array = array.reshape(array.shape + (1,) * (count - array.ndim))
    # An empty array in a .mat file does not say whether it is complex.
    is_complex = count == 3 or name == "radar_precoder"
    return np.asarray(array, dtype=complex if is_complex else None, order="C")


def _scalar(name: str, array: Array, kind: type) -> Any:
    if array.size != 1 or array.dtype.kind not in ("U" if kind is str else "biuf"):
        raise ValueError(f"{name} must be one {kind.__name__}, got {array.shape} of {array.dtype}.")
    if kind is int and not float(array.item()).is_integer():
        raise ValueError(f"{name} must be one int, got {array.item()}.")
    return kind(array.item())


def _scenario(text: str) -> Scenario:
    try:
        values = dict(json.loads(text))
    except (ValueError, TypeError, RecursionError):
        raise ValueError(f"scenario must be a JSON object of fields, got {text[:60]!r}.") from None
    if unknown := values.keys() - {field.name for field in dataclasses.fields(Scenario)}:
        raise ValueError(
            f"scenario has the field {min(map(str, unknown))}, which this release does not know. "
            "Upgrade coexist-nb to open it."
        )
    values |= {key: float(value) for key, value in values.items() if value in ("-inf", "inf")}
    return Scenario(**values)
