"""What a page can put on the map. All text is shown literally: pass it unescaped."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from shapely import Geometry

from planner.views.palette import ERROR_SCALE, RED, Symbol
from roadnet.support.arrays import Floats, Texts


@dataclass(frozen=True, eq=False)
class Shading:
    """Colour the cells by one number each.

    Attributes
    ----------
    scale, limits
        Evenly spaced hex colours, and the values at their two ends; by default the values' own range.
    missing
        What the legend calls the cells whose value is NaN or infinite. They are drawn grey and dashed.
    """

    title: str
    values: Floats
    unit: str = ""
    scale: Sequence[str] = ERROR_SCALE
    limits: tuple[float, float] | None = None
    missing: str = "No value"

    @property
    def span(self) -> tuple[float, float]:
        """The values at the two ends of the scale."""
        if self.limits is not None:
            return self.limits
        known = self.values[np.isfinite(self.values)]
        return (float(known.min()), float(known.max())) if known.size else (0.0, 0.0)

    def shares(self) -> Floats:
        """Each cell's place on the scale, from 0 to 1; NaN where it has no value."""
        low, high = self.span
        values = np.where(np.isfinite(self.values), self.values, np.nan)
        # Values that differ by rounding alone must not be spread over the whole scale.
        width = np.inf if np.isclose(low, high, rtol=1e-9, atol=0) else high - low
        return np.clip((values - low) / width, 0, 1)


@dataclass(frozen=True, eq=False)
class Categories:
    """Colour the cells by one label each. Labels that are not in `colours` are drawn plain."""

    title: str
    labels: Sequence[str] | Texts
    colours: Mapping[str, str]
    dashed: Collection[str] = ()


@dataclass(frozen=True, eq=False)
class Markers:
    """A symbol in the middle of each of these cells."""

    label: str
    cells: Collection[str]
    symbol: Symbol


@dataclass(frozen=True, eq=False)
class Points:
    """A symbol at each (x, y), in the network's coordinates. Points that have `names` can be clicked."""

    label: str
    coordinates: Floats
    symbol: Symbol
    names: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Areas:
    """Polygons, in the network's coordinates."""

    label: str
    shapes: Sequence[Geometry]
    colour: str = RED
    dashed: bool = False


Overlay = Markers | Points | Areas


@dataclass(frozen=True, eq=False)
class Control:
    """A page's own Leaflet control.

    Attributes
    ----------
    files
        Its scripts and style sheets, in the order to load them. Their folder is served to the browser.
    state
        Anything that JSON can hold. The scripts get it through `Loopwise.onScene`.
    """

    files: Sequence[Path]
    state: Mapping[str, object] = field(default_factory=dict)
