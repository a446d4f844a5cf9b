"""A count site's day, week and year, beside the typical road by which a short count is expanded."""

import calendar

import numpy as np
import pandas as pd
from plotly import graph_objects as go

from flowmodel.annual import AnnualAverages
from planner.views.charts.style import marker, styled
from planner.views.file_formats import filled_columns
from planner.views.palette import BLUE, EXCLUDED, GREY, ORANGE
from roadnet.support.arrays import Floats

_BAND_COLOUR = "rgba(47,126,216,0.14)"
_FACTOR_TITLES = {
    "date": "Date",
    "hours": "Hours counted",
    "count": "Vehicles",
    "hour_factor": "× to a whole day",
    "day_factor": "× to an average day",
    "road_factor": "× for this road's shape",
    "estimate": "= AADT by this day",
    "weight": "Weight",
    "set_aside": "Set aside",
}


def day_chart(annual: AnnualAverages, site: str) -> go.Figure:
    """The mean vehicles in each hour, on weekdays and at weekends."""
    hours, figure = annual.hours[annual.hours["site"] == site], go.Figure()
    for column, name, colour, symbol, weekdays in (
        ("weekday", "Weekdays", BLUE, "circle", slice(0, 5)),
        ("weekend", "Weekends", ORANGE, "diamond", slice(5, 7)),
    ):
        counted = hours[column].to_numpy(dtype=float)
        if np.isnan(counted).all():
            continue
        typical = annual.pattern.week[weekdays].mean(axis=0)
        typical = typical * np.nansum(counted) / typical[~np.isnan(counted)].sum()
        middle = np.arange(24) + 0.5
        look = {"color": colour, "symbol": symbol, "size": 6}
        figure.add_scatter(
            x=middle, y=counted, name=name, mode="lines+markers", line_color=colour, marker=look
        )
        dashed = {"color": colour, "dash": "dot", "width": 1.3}
        figure.add_scatter(
            x=middle, y=typical, name=f"{_typical(annual)}, {name.lower()}", mode="lines", line=dashed
        )
    figure.update_traces(
        customdata=[f"{hour:02}:00 to {hour + 1:02}:00" for hour in range(24)],
        hovertemplate="%{customdata}: %{y:,.0f}",
    )
    ticks = list(range(0, 25, 3))
    figure.update_xaxes(range=[0, 24], tickvals=ticks, ticktext=[f"{hour:02}:00" for hour in ticks])
    return _finished(figure, "Vehicles an hour")


def profile_chart(vehicles: Floats) -> go.Figure:
    """A small chart of the mean `vehicles` in each hour, on which a wrong clock or unit stands out."""
    hours = [f"{hour:02}:00" for hour in range(24)]
    bars = go.Bar(x=hours, y=vehicles, marker_color=BLUE, hovertemplate="%{x}: %{y:,.0f}<extra></extra>")
    figure = styled(go.Figure(bars), height=130, y_title="Veh/h").update_layout(margin_t=4)
    return figure.update_xaxes(tickvals=hours[::6], range=[-0.5, 23.5]).update_yaxes(tickformat=",~r")


def week_chart(annual: AnnualAverages, site: str) -> go.Figure:
    """The mean whole day on each weekday, and the typical week at this site's annual average."""
    days, figure = _sound(_days(annual, site)), go.Figure()
    if len(days):
        names = list(calendar.day_abbr)
        means = days.groupby(days["date"].dt.day_of_week)["whole_day"].mean().reindex(range(7))
        figure.add_bar(
            x=names, y=means, name=_counted_label(days), marker_color=BLUE, hovertemplate="%{y:,.0f}"
        )
        typical = _typical_line(annual, site, annual.pattern.week.sum(axis=1))
        figure.add_trace(typical.update(x=names, mode="lines+markers"))
    return _finished(figure, "Vehicles a day")


def year_chart(annual: AnnualAverages, site: str) -> go.Figure:
    """Each counted day of the year behind the average, the days set aside, the average and its band."""
    days, average, figure = _days(annual, site), _average(annual, site), go.Figure()
    if days.empty:
        return _finished(figure, "Vehicles a day")
    start = min(days["date"].min(), pd.Timestamp(days["date"].max().year, 1, 1))
    if len(days) > 60 and days["date"].min().year < days["date"].max().year:
        start = days["date"].min()
    months = pd.date_range(
        start.replace(day=1), max(days["date"].max(), start + pd.Timedelta(days=364)), freq="MS"
    )
    ends = [months[0], months[-1] + pd.offsets.MonthEnd()]
    if not np.isnan(average["aadt"]):
        edge = {"x": ends, "mode": "lines", "line_width": 0, "name": "90% band", "hovertemplate": "%{y:,.0f}"}
        figure.add_scatter(y=[average["aadt_low"]] * 2, showlegend=False, **edge)
        figure.add_scatter(y=[average["aadt_high"]] * 2, fill="tonexty", fillcolor=_BAND_COLOUR, **edge)
        name = f"AADT {average['aadt']:,.0f}"
        figure.add_scatter(
            x=ends, y=[average["aadt"]] * 2, name=name, mode="lines", line_color=BLUE, hoverinfo="name"
        )
        typical = _typical_line(annual, site, annual.pattern.seasons.mean(axis=1)[months.month - 1])
        hover = f"%{{x|%B}}: {typical.hovertemplate}"
        figure.add_trace(typical.update(x=months + pd.Timedelta(days=14), mode="lines", hovertemplate=hover))
    sound, aside = _sound(days), days[days["set_aside"] != ""]
    for rows, name, look in (
        (sound, _counted_label(sound), {"color": BLUE, "size": 4 if len(sound) > 30 else 9}),
        (aside, "Set aside", marker(EXCLUDED)),
    ):
        if len(rows):
            figure.add_scatter(
                x=rows["date"],
                y=rows["whole_day"],
                text=rows["set_aside"],
                name=name,
                mode="markers",
                marker=look,
                hovertemplate="%{x|%a %d %b %Y}: %{y:,.0f} %{text}",
            )
    return _finished(figure.update_xaxes(range=ends), "Vehicles a day")


def factor_table(annual: AnnualAverages, site: str) -> pd.DataFrame:
    """The factors of each day of a short count, and the days set aside; headed for the screen."""
    days = _days(annual, site)
    days = days[days["factor"].notna() | (days["set_aside"] != "")]
    days = days.assign(date=days["date"].dt.strftime("%a %Y-%m-%d"), estimate=days["count"] * days["factor"])
    table = days[list(_FACTOR_TITLES)].round(3).round({"count": 0, "estimate": 0})
    return filled_columns(table).rename(columns=_FACTOR_TITLES).reset_index(drop=True)


def _days(annual: AnnualAverages, site: str) -> pd.DataFrame:
    """The site's days in the year of its average, or in the twelve months that span New Year."""
    days = annual.days[annual.days["site"] == site]
    year = _average(annual, site)["year"]
    if not np.isnan(year) and (days["date"].max() - days["date"].min()) > pd.Timedelta(days=366):
        days = days[days["date"].dt.year == year]
    return days.assign(whole_day=days["count"] * days["hour_factor"])


def _sound(days: pd.DataFrame) -> pd.DataFrame:
    return days[days["set_aside"] == ""]


def _average(annual: AnnualAverages, site: str) -> pd.Series:
    """As it was in the year of the count, before ageing; NaN if the site has none."""
    row = annual.table.set_index("site").reindex([site]).iloc[0]
    unaged = row[["aadt", "aadt_low", "aadt_high"]] / row["age_factor"]
    return pd.concat([unaged, row[["year"]]]).astype(float)


def _typical_line(annual: AnnualAverages, site: str, levels: Floats) -> go.Scatter:
    """A typical road's `levels`, at the site's annual average."""
    return go.Scatter(
        y=levels * _average(annual, site)["aadt"],
        name=_typical(annual),
        line={"color": GREY, "dash": "dot"},
        customdata=1 / levels,
        hovertemplate="%{y:,.0f}; factor %{customdata:.2f}",
    )


def _typical(annual: AnnualAverages) -> str:
    return "Whole stations" if annual.pattern.stations else "Default profile (assumed)"


def _counted_label(days: pd.DataFrame) -> str:
    return "Counted" if (days["hours"] == 24).mean() > 0.9 else "Counted, scaled to 24 hours"


def _finished(figure: go.Figure, y_title: str) -> go.Figure:
    if not figure.data:
        text = "This site has no counts by the hour or day to show."
        figure.add_annotation(text=text, showarrow=False, x=0.5, y=0.5, xref="paper", yref="paper")
        return styled(figure, height=120).update_xaxes(visible=False).update_yaxes(visible=False)
    styled(figure, y_title=y_title).update_layout(showlegend=True, legend_traceorder="normal")
    return figure.update_yaxes(rangemode="tozero", tickformat=",~r")
