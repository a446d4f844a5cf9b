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
DIVERGING_SCALE = ("#2166ac", "#74add1", "#d0d3d8", "#f5a65b", "#c2500a")

Shape = Literal["circle", "square", "diamond", "x", "cross", "triangle-up", "triangle-down", "star"]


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
KEPT = Symbol("square", GREY)
ADDED = Symbol("triangle-up", GREEN, 14)
REMOVED = Symbol("triangle-down", RED, 14)
