"""What was replayed and what it showed, before any picture."""

import streamlit as st

from planner.pages import workspace
from planner.studies.project import Project
from planner.tasks.scored_replays import Scored, ScoredReplays
from planner.views.replay_finding import SURVEY_NAMES, finding, survey_table
from planner.views.replay_tables import estimates_csv
from planner.views.text import file_stem, markdown_text
from planner.views.units import Units
from roadnet.errors import counted

# The estimates may be far off for want of these, so they are said under the finding and not only in a tab.
_FAR_OFF = ("No sensor has a reading", "There are no readings", "No probe speed falls", "No readings come")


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
        help="A CSV table of flow (veh/h) and density (veh/km), for every section and time slot.",
    )


def show_finding(project: Project, replays: ScoredReplays, scored: Scored) -> None:
    units, both = Units(project.miles), len(replays.by_survey) > 1
    sentence = finding(scored, units)
    labels = [SURVEY_NAMES[scored.day.survey]] * (both or scored.day.survey)
    labels += ["After the fact: reads ahead"] * scored.result.after_the_fact
    if sentence:
        st.markdown("".join(f":violet-badge[{label}] " for label in labels) + sentence)
    else:
        st.info(
            "The estimates are drawn below, but cannot be checked: that takes readings on a section "
            "that has no sensor in the replay."
        )
    with st.container(key="advice", gap="xsmall"):
        if sentence and replays.comparison:
            if both:
                st.table(survey_table(replays, units), hide_index=True, border="horizontal")
            st.caption(markdown_text(replays.comparison.verdict))
        if cautions := _cautions(scored):
            st.caption(f":material/warning: {markdown_text(' '.join(cautions))}")


def _cautions(scored: Scored) -> list[str]:
    problems = len(scored.day.health)
    listed = [f"Data health lists {counted(problems, 'problem')} in the readings."] * bool(problems)
    return [*(note for note in scored.result.notes if note.startswith(_FAR_OFF)), *listed]
