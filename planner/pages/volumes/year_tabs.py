"""The tabs of the annual return: totals by class, attribute or district; and peaks, growth and factors."""

from functools import lru_cache

import pandas as pd
import streamlit as st

from planner.pages.uploads import drop_zone
from planner.pages.widgets import chosen, kept, show_chart
from planner.studies.project import Project
from planner.studies.uploads import Upload
from planner.tasks.annual_return import AnnualReturn
from planner.tasks.estimate import Estimate
from planner.tasks.totals import CLASS_TITLE, Breakdown, attribute_names, by_attribute, by_district
from planner.views.charts.volumes import totals_chart
from planner.views.returns import headed
from planner.views.text import markdown_text
from planner.views.units import Units
from roadnet import Network
from roadnet.formats.layers.areas import read_districts

_BY, _DISTRICTS = "volumes:by", "volumes:districts"
_BY_DISTRICT = "Districts from a file"
_MOST_BARS = 15


def annual_return(result: Estimate, project: Project) -> AnnualReturn:
    """The return with the totals that the visitor has chosen."""
    by = chosen(_BY, CLASS_TITLE, among=_ways_to_total(project.network))
    return _annual_return(result, by, _districts(project.network) if by == _BY_DISTRICT else None)


def show_totals(result: Estimate, project: Project) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        by = kept(
            st.selectbox, "Total by", _BY, CLASS_TITLE, options=_ways_to_total(project.network), width=260
        )
        figures = annual_return(result, project)
        heavy = markdown_text(" ".join(result.heavy.notes))
        st.caption(f"{figures.basis}. {heavy} The annual return takes the totals that you choose here.")
    if by == _BY_DISTRICT:
        label = "District polygons: GeoJSON, GeoPackage or Shapefile. They are not saved with the study."
        drop_zone(label, "districts", lambda files: _take_districts(files, project.network))
        if not figures.breakdowns:
            return
    title, units = list(figures.totals)[-1], Units(project.miles)
    _show(headed.headed_totals(figures, title, units))
    show_chart(totals_chart(figures.totals[title].iloc[:-1].head(_MOST_BARS), units), key="volumes:totals")


def show_peaks(result: Estimate, project: Project) -> None:
    peaks = annual_return(result, project).peaks
    st.caption(
        "K is the year's 30th highest hour over the average day, and D is the busier way's share of it. "
        f"A short count's K is estimated from its weekday. {markdown_text(peaks.note)}"
    )
    _show(headed.headed_peaks(peaks.sites))
    if len(peaks.factors):
        st.caption("A day's count times its month's and its weekday's factor gives the annual average.")
        _show(headed.headed_factors(peaks.factors))


def show_growth(result: Estimate, _: Project) -> None:
    st.caption(
        "From the sites that were counted in several years, with a 90% interval. Old counts are aged by it."
    )
    _show(headed.headed_growth(result.counts.growth))


@lru_cache(maxsize=4)
def _annual_return(result: Estimate, by: str, districts: Breakdown | None) -> AnnualReturn:
    if by in (CLASS_TITLE, _BY_DISTRICT):
        return AnnualReturn(result, breakdowns=(districts,) if districts else ())
    return AnnualReturn(result, breakdowns=(by_attribute(result.volumes.network, by),))


@lru_cache(maxsize=4)
def _ways_to_total(network: Network) -> tuple[str, ...]:
    districts = [_BY_DISTRICT] * network.is_on_map
    return tuple(dict.fromkeys([CLASS_TITLE, *attribute_names(network), *districts]))


def _take_districts(files: dict[str, bytes], network: Network) -> None:
    with Upload.of(files).laid_out() as path:
        st.session_state[_DISTRICTS] = network.fingerprint, by_district(network, read_districts(path))


def _districts(network: Network) -> Breakdown | None:
    roads, districts = st.session_state.get(_DISTRICTS, (None, None))
    return districts if roads == network.fingerprint else None


def _show(table: pd.DataFrame) -> None:
    if len(table):
        formats = headed.number_formats(table, whole="%,.0f", share="%.1f%%", tenths="%,.1f", factor="%.3f")
        percent = {name: 100 * table[name] for name in formats if name in headed.SHARE_HEADINGS}
        config = {name: st.column_config.NumberColumn(format=it) for name, it in formats.items()}
        st.dataframe(table.assign(**percent), column_config=config, hide_index=True, placeholder="")
