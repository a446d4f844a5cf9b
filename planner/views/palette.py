"""The colours and symbols that maps and charts share. All of them read on light and dark backgrounds."""

from dataclasses import dataclass
from typing import Literal

BLUE = "#2f7ed8"
ORANGE = "#e8890c"
GREEN = "#00a67d"
RED = "#d9402a"
PURPLE = "#a265c9"
SKY = "#56b4e9"
GREY = "#8a919c"
SERIES = (BLUE, ORANGE, GREEN, PURPLE, RED, SKY, GREY)

# The sequential scales grow steadily lighter or darker, so they survive colour blindness and grey print.
ERROR_SCALE = ("#2f55b5", "#8456c0", "#d1548f", "#f57c3c", "#fcc52c")
GAIN_SCALE = ("#c9d1d9", "#7cc6b8", "#2a9db0", "#2166ac", "#3b2f8f")
TRAFFIC_SCALE = ("#b4bfca", "#6fbfb0", "#2a9db0", "#2a6fc0", "#4a35a8")
DIVERGING_SCALE = ("#2166ac", "#74add1", "#d0d3d8", "#f5a65b", "#c2500a")
# How well a road is known, from measured to hardly at all. The better known, the more it stands out.
KNOWN_SCALE = ("#123f8c", "#1482a8", "#45b08c", "#e3b23c", "#e6b3a6")
# What takes a colour's place on a dark map, where it is the light colours that stand out.
ON_DARK = dict(zip(KNOWN_SCALE, ("#cfe8ff", "#55bdf0", "#38a884", "#a88428", "#8a5a50"), strict=True))
ON_DARK |= zip(TRAFFIC_SCALE, ("#566270", "#3f8f86", "#35b0c4", "#7fb8ff", "#e0d8ff"), strict=True)
NEW_SITE, EXISTING_SITE = "#b0185e", "#4a5b70"

Shape = Literal[
    "circle", "square", "diamond", "hexagon", "pentagon", "x", "cross", "triangle-up", "triangle-down", "star"
]
# Those with room for a number, one for each type of sensor.
SITE_SHAPES: tuple[Shape, ...] = ("circle", "square", "diamond", "pentagon", "hexagon")


@dataclass(frozen=True)
class Symbol:
    """How one kind of marker looks. Shapes go by Plotly's names; `size` is the width in pixels."""

    shape: Shape
    colour: str
    size: float = 11
    hollow: bool = False


CHOSEN = Symbol("circle", GREEN, 12)
EXISTING = Symbol("square", SKY)
CNIR = Symbol("diamond", GREY, 12, hollow=True)
EXCLUDED = Symbol("x", RED)
DISAGREEING = Symbol("diamond", NEW_SITE, 14)
KEPT = Symbol("square", GREY)
ADDED = Symbol("triangle-up", GREEN, 14)
REMOVED = Symbol("triangle-down", RED, 14)
