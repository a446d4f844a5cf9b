"""What was replayed and what it showed, before any picture."""

import streamlit as st

from planner.pages import workspace
from planner.studies.project import Project
from planner.tasks.replay import data_notes
from planner.tasks.scored_replays import Scored, ScoredReplays
from planner.views.replay_finding import SURVEY_NAMES, finding, survey_table
from planner.views.replay_tables import estimates_csv
from planner.views.text import file_stem, markdown_text
from planner.views.units import Units
from reconstruction.errors import Errors
from roadnet.errors import counted

_UNCHECKED = (
    "The estimates are drawn below, but cannot be checked: that takes readings on a cell that has no "
    "sensor in the replay."
)


def show_title(project: Project, *, simulated: bool) -> None:
    badges = " :blue-badge[Example]" * workspace.is_untouched() + " :gray-badge[Simulated day]" * simulated
    st.subheader(f"Replay of {markdown_text(project.network.name)}{badges}", anchor=False)


def show_download(project: Project, scored: Scored) -> None:
    result, day = scored.result, scored.day
    kinds = {"simulated": day.simulated, "survey": day.survey, "after-the-fact": result.after_the_fact}
    words = [file_stem(project.network.name), *(kind for kind, holds in kinds.items() if holds), "estimates"]
    st.download_button(
        "Download estimates",
        lambda: estimates_csv(result.estimates),
        file_name=f"{'-'.join(words)}.csv",
        mime="text/csv",
        icon=":material/download:",
        on_click="ignore",
        help="A CSV table of flow (veh/h) and density (veh/km), for every cell and time slot.",
    )


def show_finding(project: Project, replays: ScoredReplays, scored: Scored) -> None:
    units, both = Units(project.miles), len(replays.by_survey) > 1
    sentence = finding(scored, units)
    labels = [SURVEY_NAMES[scored.day.survey]] * (both or scored.day.survey)
    labels += ["After the fact: reads ahead"] * scored.result.after_the_fact
    st.markdown("".join(f":violet-badge[{label}] " for label in labels) + (sentence or _UNCHECKED))


def show_caveats(project: Project, replays: ScoredReplays, scored: Scored) -> None:
    """For real readings: both results, which one to expect, and what is amiss with the data."""
    day, result = scored.day, scored.result
    if replays.comparison is None:
        return
    if result.errors != Errors():
        if len(replays.by_survey) > 1:
            st.table(survey_table(replays, Units(project.miles)), hide_index=True, border="horizontal")
        st.caption(markdown_text(replays.comparison.verdict))
    listed = [f"Data health lists {counted(len(day.health), 'problem')} in the readings."] * bool(day.health)
    if cautions := [*data_notes(day, result.sensors), *listed]:
        st.caption(f":material/warning: {markdown_text(' '.join(cautions))}")
