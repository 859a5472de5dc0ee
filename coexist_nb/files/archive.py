"""What files of channels and of designs share: the format version, and the words of messages."""

import os
from collections.abc import Mapping
from typing import Any

from coexist_arrays import Selection, Wording, write_arrays

#: The newest version that can be read. Raise it when a release writes files that earlier releases
#: would misread, and give it only to those files. Version 2 has "-inf" in a scenario's JSON.
#: Version 3 has a design that allows for the radar's signal or for an error of cancellation.
#: Version 4 has many sets of channels, or a scenario with the other `steering_sign`.
FORMAT_VERSION = 4
VERSION_NAME = "coexist_nb_format_version"

WORDING = Wording(
    subject="channels",
    example_name="uplink",
    folder_advice="If each array has a file of its own, read each with cx.read_arrays, and pass "
    "them to cx.draw_channels(scenario, given=...)",
)


def pop_version(selection: Selection) -> float:
    """The format version if this package wrote the file, and otherwise 0."""
    if (version := selection.pop(VERSION_NAME)) is None:
        return 0
    if version.size != 1 or version.dtype.kind not in "iuf" or not version.item() >= 1:
        raise ValueError(f"{VERSION_NAME} must be one number, 1 or more, got {version}.")
    if version.item() > FORMAT_VERSION:
        raise ValueError(
            f"the file has format version {version.item():g}, and this release reads up to "
            f"version {FORMAT_VERSION}. Upgrade coexist-nb to open it."
        )
    return float(version.item())


def write(path: str | os.PathLike[str], arrays: Mapping[str, Any], version: int) -> None:
    """Save `arrays` and the format version."""
    write_arrays(path, {VERSION_NAME: version, **arrays})
