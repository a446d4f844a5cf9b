"""The count or the road that is selected, and what can be done to a count. Undo takes each edit back."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
import pandas as pd
import streamlit as st

from flowmodel.annual import AnnualAverages
from planner.pages import workspace
from planner.pages.frame import show_selected
from planner.pages.messages import errors_shown
from planner.pages.selection import PageSelection
from planner.pages.widgets import show_chart
from planner.studies.project import Project
from planner.tasks.estimate import Estimate
from planner.views.charts.count_patterns import day_chart, factor_table, week_chart, year_chart
from planner.views.count_sites import site_rows
from planner.views.text import markdown_text
from roadnet import Network
from roadnet.addresses import Gazetteer
from roadnet.counts import CountRecords
from roadnet.errors import Caution, counted, name_some
from roadnet.matching import DOUBTFUL, UNMATCHED

_CHARTS = {"Day": day_chart, "Week": week_chart, "Year": year_chart}
# Every click needs them again.
counts_of = lru_cache(maxsize=2)(site_rows)
selection = PageSelection[str]("volumes")


def selected_count() -> str | None:
    """The id of the count site that is selected, unless it has left the study since."""
    counts, site = workspace.current().counts, selection.site
    return site if counts and (counts.sites["site"] == site).any() else None


def locate(caution: Caution) -> None:
    """Go to the next of the counts that a `caution` names, or else to its roads."""
    counts, now = workspace.current().counts, selection.site
    listed = set(counts.sites["site"]) if counts else ()
    if sites := [site for site in caution.sites if site in listed]:
        selection.select(site=sites[(sites.index(now) + 1) % len(sites) if now in sites else 0])
    elif caution.cells:
        selection.fly_to(caution.cells)


def move_count(site: str, *, lat: float, lon: float) -> None:
    _edit_counts(f"Moved count '{site}'", lambda counts: counts.moved(site, lat=lat, lon=lon))
    selection.select(site=site)


def remove_counts(sites: Collection[str]) -> None:
    label = f"Removed {'count' if len(sites) == 1 else 'counts'} {name_some(sites, most=3)}"
    _edit_counts(label, lambda counts: counts.without(sites))


def _pin_count(site: str, cell: str) -> None:
    _edit_counts(f"Put count '{site}' on '{cell}'", lambda counts: counts.pinned(site, cell))
    selection.select(site=site)


def _edit_counts(label: str, edit: Callable[[CountRecords], CountRecords]) -> None:
    def edited(project: Project) -> Project:
        return replace(project, counts=edit(project.counts) or None) if project.counts else project

    workspace.update(edited, label=label)


def show_selection(result: Estimate, project: Project) -> None:
    """A count and a road may be selected at once, which offers to put the one on the other."""
    site = selected_count()
    if cell := selection.cell:
        _show_road(result, cell, site)
    if site and site in (rows := counts_of(result)).index:
        _show_site(rows.loc[[site]].iloc[0], site, project.network)
        _show_profiles(result.counts.annual, site)


def _show_road(result: Estimate, cell: str, site: str | None) -> None:
    volumes = result.volumes
    at = volumes.network.index[cell]
    show_selected(_address(volumes.network, (cell,)), partial(selection.select, site=site), key="road")
    if np.isfinite(total := volumes.two_way_aadt[at]):
        st.markdown(f"Both ways: **{total:,.0f} vehicles a day**.")
    band = _with_band(volumes.aadt[at], volumes.aadt_low[at], volumes.aadt_high[at])
    st.markdown(f"{volumes.source[at].capitalize()}, in this direction: {band}")
    if not volumes.counted[at]:
        st.markdown(f"Typical error: {volumes.error_percent[at]:.0f}%.")
    elif volumes.count_cells[at] > 1 or volumes.yielded[at]:
        over = f" over {volumes.count_cells[at]} cells" * int(volumes.count_cells[at] > 1)
        gave_way = " That cannot be true together with the other counts." * bool(volumes.yielded[at])
        st.markdown(f"Counted: {volumes.count_aadt[at]:,.0f}{over}.{gave_way}")
    if site:
        label = f"Put count {markdown_text(site)} on this road"
        st.button(label, icon=":material/push_pin:", on_click=_pin_count, args=(site, cell))


def _show_site(row: pd.Series, site: str, network: Network) -> None:
    name = f": {row['name']}" if row["name"] else ""
    show_selected(f"Count {site}{name}", selection.select, key="count")
    if np.isfinite(row["aadt"]):
        days = f"From {counted(int(row['days']), 'day')} of counts" if row["days"] else "A published average"
        year = f" in {row['year']:.0f}" if np.isfinite(row["year"]) else ""
        aged = f", times {row['age_factor']:.3f} for growth" if row["age_factor"] != 1 else ""
        st.markdown(f"{_with_band(row['aadt'], row['aadt_low'], row['aadt_high'])} {days}{year}{aged}.")
    if row["cells"]:
        st.caption(f"Matched to {markdown_text(_address(network, row['cells']))}.")
    if row["reason"]:
        fate = " It is left out until you move it." if row["status"] == UNMATCHED else ""
        st.warning(f"It {markdown_text(row['reason'])}.{fate}", icon=":material/warning:")
    with st.container(horizontal=True, gap="xsmall"):
        if row["status"] == DOUBTFUL:
            confirm = site, row["cells"][0]
            st.button("The road is right", icon=":material/check:", on_click=_pin_count, args=confirm)
        with st.popover("Move", icon=":material/open_with:"):
            _ask_where(row, site, network)
        st.button("Remove", icon=":material/delete:", on_click=remove_counts, args=([site],))


def _ask_where(row: pd.Series, site: str, network: Network) -> None:
    on_earth = network.is_on_map
    st.caption(
        ("Drag its point on the map, click" if on_earth else "Click") + " the right road, or type here."
    )
    if on_earth:
        with st.form(f"volumes:move:{site}:{row['lat']}:{row['lon']}", border=False), errors_shown():
            left, right = st.columns(2)
            lat, lon = (float(now) if np.isfinite(now) else None for now in row[["lat", "lon"]])
            lat = left.number_input("Latitude", value=lat, step=1e-4, format="%.6f")
            lon = right.number_input("Longitude", value=lon, step=1e-4, format="%.6f")
            if st.form_submit_button("Move it there") and lat is not None and lon is not None:
                move_count(site, lat=lat, lon=lon)
                st.rerun()
    with st.form(f"volumes:pin:{site}", border=False), errors_shown():
        cell = st.text_input("A road's cell id").strip()
        if st.form_submit_button("Put it on that road") and cell:
            network.positions([cell], source="The id typed")
            _pin_count(site, cell)
            st.rerun()


def _show_profiles(annual: AnnualAverages, site: str) -> None:
    if not (annual.days["site"] == site).any():
        return
    *tabs, factors = st.tabs(
        [*_CHARTS, "Factors and days set aside"], key="volumes:profile", on_change="rerun"
    )
    for tab, (title, chart) in zip(tabs, _CHARTS.items(), strict=True):
        if tab.open:
            with tab:
                show_chart(chart(annual, site), key=f"volumes:{title}")
    if factors.open:
        if len(table := factor_table(annual, site)):
            factors.dataframe(table, hide_index=True, placeholder="")
        else:
            factors.caption("This site counted all year, so it needs no factors. No day was set aside.")


def _with_band(aadt: float, low: float, high: float) -> str:
    return f"**{aadt:,.0f} vehicles a day**, with a 90% band of {low:,.0f} to {high:,.0f}."


def _address(network: Network, cells: tuple[str, ...]) -> str:
    ids = f"{'cell' if len(cells) == 1 else 'cells'} {', '.join(cells)}"
    address = Gazetteer(network).of_cells(cells).text
    return f"{address} ({ids})" if address else ids
