"""The look that every chart shares. Text and grid colours are left to the light or dark theme."""

from typing import Any

from plotly.graph_objects import Figure

from planner.views.palette import BLUE, GREY, SERIES, Symbol

# What shows whole in the drawer under the map, on a laptop.
DRAWER_HEIGHT = 280
CLEAR = "rgba(0,0,0,0)"
_OUTLINE = "#4b5361"


def styled(figure: Figure, *, height: int = 320, x_title: str = "", y_title: str = "") -> Figure:
    """Give a figure the common layout, with its legend above. Returns the same figure."""
    figure.update_layout(
        height=height,
        margin={"l": 8, "r": 8, "t": 36, "b": 8},
        colorway=SERIES,
        paper_bgcolor=CLEAR,
        plot_bgcolor=CLEAR,
        legend={"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "title": None},
        modebar={"bgcolor": CLEAR, "color": GREY, "activecolor": BLUE},
        hoverlabel={"align": "left", "namelength": -1},
    )
    figure.update_xaxes(automargin=True, **({"title": x_title} if x_title else {}))
    figure.update_yaxes(automargin=True, **({"title": y_title} if y_title else {}))
    return figure


def marker(symbol: Symbol) -> dict[str, Any]:
    """A trace's `marker` that looks as the symbol does on the map."""
    return {
        "symbol": symbol.shape,
        "color": "white" if symbol.hollow else symbol.colour,
        "size": symbol.size - 2 * symbol.hollow,
        "line": {"width": 1.4, "color": _OUTLINE if symbol.hollow else "white"},
    }


def log_axis(low: float, high: float) -> dict[str, Any]:
    """An axis for values from `low` to `high`. Its ticks are written out, at 1, 2 and 5 if there is room."""
    return {"type": "log", "tickformat": ",~r", "dtick": "D2" if high < 10_000 * low else 1}
