"""Ask which column of an unfamiliar table is which, and in what unit."""

from collections.abc import Callable

import streamlit as st

from planner.pages.columns import STAMPS, ColumnForm
from planner.studies.uploads import Upload
from planner.views.text import markdown_text
from roadnet import Network
from roadnet.formats.readings import UNITS, ColumnMapping, Preview, preview_readings


def is_understood(given: Upload, confirmed: ColumnMapping | None, network: Network, *, speeds: bool) -> bool:
    """Whether the headings, or the planner, have said which column is which."""
    return bool(_preview(given.digest, network.fingerprint, speeds, given, network).format or confirmed)


def ask_for_columns(
    given: Upload,
    confirmed: ColumnMapping | None,
    network: Network,
    *,
    speeds: bool,
    keep: Callable[[ColumnMapping | None], None],
) -> None:
    """Let the planner confirm a mapping, which `keep` saves."""
    preview = _preview(given.digest, network.fingerprint, speeds, given, network)
    slot = f"replay:mapping:{speeds}:{given.digest}"
    ready = is_understood(given, confirmed, network, speeds=speeds)
    if ready:
        st.caption(
            "Read with your columns and units." if confirmed else f"Format: {markdown_text(preview.format)}."
        )
    else:
        st.warning("The headings do not say what this table holds. Name its columns and units below.")
    if preview.headings:
        with st.expander("Columns and units", expanded=not ready):
            st.dataframe(preview.rows.head(4), hide_index=True)
            chosen = _ask(preview, confirmed or preview.mapping, slot, speeds)
            with st.container(horizontal=True):
                st.button(
                    "Use these columns", key=f"{slot}:use", type="primary", on_click=keep, args=(chosen,)
                )
                if confirmed and preview.format:
                    st.button("Go by the headings", key=f"{slot}:drop", on_click=keep, args=(None,))


@st.cache_data(max_entries=32, show_spinner=False)
def _preview(digest: str, fingerprint: str, speeds: bool, _given: Upload, _network: Network) -> Preview:
    with _given.laid_out() as path:
        return preview_readings(path, _network, speeds=speeds)


def _ask(preview: Preview, guess: ColumnMapping, slot: str, speeds: bool) -> ColumnMapping:
    form = ColumnForm(guess, slot)
    ask, chosen = form.ask, form.chosen
    optional = (None, *preview.headings)
    measures = ("speed",) if speeds else ("flow", "density", "speed")
    left, right = st.columns(2)
    ask(left, "Time column", "time", preview.headings)
    ask(right, "Date column", "date", optional, none="Within the time")
    ask(left, "Segment column" if speeds else "Cell column", "cell", optional, none="One column a sensor")
    if chosen["cell"] is None:
        ask(right, "The columns hold", "wide_unit", tuple(unit for kind in measures for unit in UNITS[kind]))
    else:
        ask(right, "Lane column", "lane", optional, none="All lanes together")
        for measure in measures:
            ask(left, f"{measure.capitalize()} column", measure, optional)
            ask(right, f"{measure.capitalize()} unit", f"{measure}_unit", UNITS[measure])
    ask(left, "Each time marks", "stamped_at_end", (speeds, not speeds), words=STAMPS)
    if not speeds:
        ask(right, "Percent observed column", "observed", optional)
    return ColumnMapping(**chosen)
