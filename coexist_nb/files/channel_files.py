"""Loading and saving channels."""

import os
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from coexist_arrays import Name, Source, open_file
from coexist_arrays import read_arrays as read_any_file

from ..channels import AXES, Channels, listed_sets
from ..scenario import Scenario
from . import archive
from .choice import MOST_SETS
from .request import Request
from .sets import DRAWN_NAME, SETS_VERSION, read_sets


def load_channels(
    path: Source,
    *,
    variables: Mapping[str, Name] | None = None,
    axes: Mapping[str, str] | str | None = None,
    user_axis: str | None = None,
    users: tuple[int, int] | None = None,
    struct: str | None = None,
    draw_missing: Scenario | None = None,
    seed: int = 0,
    name: str | None = None,
) -> Channels:
    """Read one set of channels from a file of NumPy, MATLAB, Octave or HDF5.

    Each field of :class:`.Channels` is found by its name, anywhere in the file. Their shapes
    together then settle which axis is which. Where two readings fit and differ, a warning or an
    error names the option that decides. Other variables are not read, nothing is unpickled, and
    sizes are checked before any array is read. The book's page :doc:`files` lists the forms
    that a file may take, and the limits. For any other form, use :func:`read_arrays`.

    Args:
        path: A path, the file's bytes, or an open binary file.
        variables: The file's own names, as in ``{"uplink": "H_UL", "cross": "sim.ch.H_DU"}``. A
            pair of names gives the real and the imaginary part, and ``(name, None)`` says
            that there is no imaginary part. The array of a ``.npy`` file is named after the file,
            unless this option has one entry, which then says what the array is.
        axes: The axes of some fields in their stored order, as in ``{"cross": "K J N M"}``. Use the
            letters of :class:`.Channels`, ``1`` for an axis of length one, ``S`` for one that
            counts sets, and ``C`` for one that holds the real and the imaginary part. A cell
            array's own axes come first. ``...`` stands for a field's letters, with the users where
            `user_axis` has them. A single string, such as ``"... C"``, serves every field.
        user_axis: ``"first"`` or ``"last"``, for every array. Where both fit and give different
            channels, as when every size is 2, the default is the first, with a warning.
        users: The numbers (K, J) of uplink and downlink users, for a file that lacks axes of
            length 1. A plain N0 × 3 `uplink` may be one user with three antennas, or three users
            with one. If the other shapes allow both, the default is one user, with a warning.
        struct: The struct or group to read, when several hold channels.
        draw_missing: A scenario from which to draw the arrays that the file lacks, as
            :func:`draw_channels` does. The result's `drawn` names them. By default they are an
            error. The scenario's numbers of users and antennas help to settle the file's axes: an
            order that gives them is either read, or named in a warning. The file may also have
            other sizes, which then replace the scenario's.
        seed: For that draw.
        name: What to call the file in messages, such as the name of an upload.

    Raises:
        ValueError: The file is damaged, in another format or holds many sets, or a variable is
            missing, too large, not finite or of the wrong shape. The message names the cause, and
            lists what the file holds.
        OSError: The file cannot be opened.

    Example:
        For a file from an ``ipywidgets.FileUpload``::

            upload = uploader.value[0]
            channels = load_channels(upload.content, name=upload.name)
    """
    request = Request(variables, axes, user_axis, users, struct, draw_missing, seed)
    return _load(path, name, request, only_one=True)[0]


def load_channel_sets(
    path: Source,
    *,
    variables: Mapping[str, Name] | None = None,
    axes: Mapping[str, str] | str | None = None,
    user_axis: str | None = None,
    users: tuple[int, int] | None = None,
    struct: str | None = None,
    draw_missing: Scenario | None = None,
    seed: int = 0,
    name: str | None = None,
) -> list[Channels]:
    """Read up to 100,000 sets of channels, such as subcarriers, times or realisations.

    The arguments and the errors are those of :func:`load_channels`, and any file that it reads
    gives a list of one. The sets may lie along further axes, in cells, or in an array of structs.
    With several such axes, the last runs fastest. An array that has none serves every set, and so
    do the arrays that `draw_missing` adds.
    """
    request = Request(variables, axes, user_axis, users, struct, draw_missing, seed)
    return _load(path, name, request, only_one=False)


def _load(path: Source, name: str | None, request: Request, only_one: bool) -> list[Channels]:
    names = list(request.variables.values())
    only_name = names[0] if len(names) == 1 and isinstance(names[0], str) else ""
    # A damaged number can be a NaN that makes NumPy warn. It is refused with the other NaNs.
    with (
        open_file(path, name, only_name, archive.WORDING) as contents,
        np.errstate(invalid="ignore", over="ignore"),
    ):
        sets, notes = read_sets(contents, request, only_one)
        messages = [f"{contents.label}: {note}\n{contents.listing()}" for note in notes]
    for message in messages:
        warnings.warn(message, stacklevel=3)
    return sets


def read_arrays(path: Source, *, name: str | None = None) -> dict[str, Any]:
    """Read every variable of a file of NumPy, MATLAB, Octave or HDF5, with its axes as stored.

    Use it for a layout that :func:`load_channels` does not know: slice the arrays in NumPy, and
    pass them to :func:`draw_channels` or :class:`.Channels`. Nothing is unpickled, and the limits
    of the page :doc:`files` are checked before any array is read.

    Args:
        path: A path, the file's bytes, or an open binary file.
        name: What to call the file in messages, such as the name of an upload.

    Returns:
        The variables by name. A struct or a group is a dict. A cell array or an array of structs is
        an array of objects, with MATLAB's shape. One line of text is a string. Anything else, such
        as a function handle or a pickled object, is None, and a warning names it. The array of a
        ``.npy`` file is named after the file, or ``"arr_0"`` if the file has no name.

    Raises:
        ValueError: The file is damaged, too large or in another format, or holds nothing that can
            be read.
        OSError: The file cannot be opened.

    Example:
        For cells ``H{1, 2}`` of M0 × J, with a column for each one-antenna user::

            found = read_arrays("runs.mat")
            channels = draw_channels(scenario, given={"downlink": found["H"][0, 1].T[:, None]})
    """
    return read_any_file(path, name, archive.WORDING, stacklevel=3)


def save_channels(channels: Channels | Iterable[Channels], path: str | os.PathLike[str]) -> None:
    """Write channels to a ``.npz`` or ``.mat`` file, from which they load again exactly.

    The file has one variable per field, with the user axis first, and format version 1. A list of
    sets, which must all have the same sizes, gives each variable a first axis of sets, and format
    version 4. The names in `drawn` are kept too. If the save fails, an existing file stays as it
    was.
    """
    if isinstance(channels, Channels):
        sets, version, arrays = [channels], 1, dict(vars(channels))
    else:
        sets, version = listed_sets(channels, MOST_SETS, TypeError), SETS_VERSION
        for index, each in enumerate(sets):
            if each.sizes != sets[0].sizes:
                raise ValueError(
                    f"The sets in a file must have the same sizes, but set 0 is {sets[0]} and set "
                    f"{index} is {each}."
                )
        arrays = {name: np.stack([getattr(each, name) for each in sets]) for name in AXES}
    if drawn := [name for name in AXES if any(name in each.drawn for each in sets)]:
        arrays[DRAWN_NAME] = np.array(" ".join(drawn))
    archive.write(path, arrays, version)
