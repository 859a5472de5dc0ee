"""A panel that shows places from above, with markers that the reader can drag."""

from typing import Self

from .controls import Control, Slider
from .figure import Json, Limits, Panel
from .text import to_html

ICONS = ("mast", "phone", "dish", "drone")


class Map(Panel):
    """A panel with no axes and one scale for x and y, which fills the figure's width.

    Args:
        xrange: The left and right edges.
        yrange: The bottom and top edges.
    """

    def __init__(self, xrange: Limits, yrange: Limits) -> None:
        super().__init__(xrange=xrange, yrange=yrange, axes=False, wide=True)
        self.layout["margin"] = dict.fromkeys("lrtb", 0)
        self._markers: list[Json] = []

    def marker(
        self,
        x: float,
        y: float,
        label: str,
        caption: str = "",
        *,
        icon: str,
        colour: str = "ink",
        sliders: tuple[str, str] | None = None,
    ) -> Self:
        """An icon (mast, phone, dish or drone) at (x, y), with a `label` and `caption` beside it.

        `sliders` names the two sliders of the explorer that give x and y. The reader then drags
        the marker in their place.
        """
        if icon not in ICONS:
            raise ValueError(f"icon must be one of {', '.join(ICONS)}, got {icon!r}.")
        self._entry("", colour, "")
        self._markers.append(
            {
                "label": to_html(label),
                "caption": to_html(caption),
                "icon": icon,
                "colour": colour,
                "at": [float(x), float(y)],
                "sliders": list(sliders or ()),
            }
        )
        return self

    def to_json(self) -> Json:
        """The panel as ``figure.js`` reads it."""
        return super().to_json() | {"markers": self._markers}


def dragged_sliders(frame: Json, controls: dict[str, Control]) -> list[str]:
    """The names of the sliders that the markers of `frame` move."""
    sliders = [name for name, control in controls.items() if isinstance(control, Slider)]
    markers = [marker for panel in frame["panels"] for marker in panel.get("markers", ())]
    names = [name for marker in markers for name in marker["sliders"]]
    if unknown := [name for name in names if name not in sliders]:
        raise ValueError(f"A marker names {unknown}, but the explorer's sliders are {sliders}.")
    return names
