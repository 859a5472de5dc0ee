"""A button for uploading a channel file in JupyterLab."""

import html
import io
import warnings
from typing import Any

from coexist_explorers import show_widget

from ..files import load_channel_sets

_NOTE = (
    "In JupyterLab an upload button stands here. This page shows the results for the example file."
)
# Jupyter's server drops any message over 10 MiB, and the kernel never hears of it.
_PROMPT = (
    "Choose a NumPy, MATLAB, Octave or HDF5 file of up to 10 MB. For a larger one, give its path."
)
_OPTIONS = "If an option mends this, give it in the cell that loads the file, and run that."


class ChannelUpload:
    """Shows an upload button and, beside it, what each uploaded file holds or what is wrong.

    The built book has no kernel, so there it shows a note and makes no widget.

    Example:
        In one cell, and then in a later one::

            upload = ChannelUpload()
            channels = load_channels(upload.file or "channels.mat")

    Attributes:
        file: The latest upload as a named binary file, or None before the first. A bad upload is
            kept too, so that loading it fails and no other channels silently take its place.
    """

    def __init__(self) -> None:
        self.file: io.BytesIO | None = None
        show_widget(self._widget, name="Upload button", note=_NOTE)

    def _widget(self) -> Any:
        import ipywidgets

        # Formats are told by their content, so the button takes a file of any name.
        self.button = ipywidgets.FileUpload(layout={"flex": "none"})
        self.status = ipywidgets.HTML()
        self._say(_PROMPT)
        self.button.observe(self._received, "value")
        return ipywidgets.HBox([self.button, self.status]).add_class("cx-upload")

    def _received(self, change: Any) -> None:
        if not change.new:
            return
        if isinstance(change.new, dict):  # ipywidgets 7, as on Colab, has the files by name.
            name, upload = list(change.new.items())[-1]
        else:
            name, upload = change.new[-1]["name"], change.new[-1]
        self.file = io.BytesIO(upload["content"])
        self.file.name = name
        with warnings.catch_warnings(record=True) as doubts:
            warnings.simplefilter("always", UserWarning)
            try:
                sets = load_channel_sets(self.file)
            except ValueError as error:
                self._say(str(error), _OPTIONS, colour="var(--jp-error-color1, #d55e00)")
                return
        many = f"{len(sets):,} sets of " if len(sets) > 1 else ""
        self._say(
            f"{name} holds {many}{sets[0]}. Run the cells below to use it.",
            *(str(doubt.message) for doubt in doubts),
        )

    def _say(self, *lines: str, colour: str = "inherit") -> None:
        """Names of files and of variables come from the upload, so they are shown as text."""
        style = f"color: {colour}; line-height: 1.45; padding: 4px 8px"
        text = html.escape("\n".join(lines)).replace("\n", "<br>")
        self.status.value = f'<div style="{style}">{text}</div>'
