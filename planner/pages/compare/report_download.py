"""The report, and the project file that reproduces it."""

import shlex
from dataclasses import replace

import streamlit as st

from planner.studies.history import History
from planner.studies.project import NamedPlan, Project
from planner.studies.project_file import SUFFIX, project_json
from planner.tasks.compare import Change, Contender, cost_curve, curve_reach
from planner.tasks.compared_replays import ComparedReplays
from planner.views.report import report_html
from planner.views.text import file_stem


def offer_report(
    project: Project,
    contenders: list[Contender],
    change: Change,
    replays: ComparedReplays | None,
    history: History | None,
) -> None:
    plans = [change.reference, *(plan for plan in contenders if plan is not change.reference)]
    stem = file_stem(project.network.name)
    alone = change.challenger is change.reference

    def report() -> str:
        command = _command(stem + SUFFIX, plans, change, replays, history)
        curve = cost_curve(project, curve_reach(plans), history=history)
        return report_html(project, plans, change, command=command, curve=curve, replays=replays)

    def compared_project() -> str:
        return project_json(
            replace(project, plans=tuple(NamedPlan(plan.name, plan.assessment.sensors) for plan in plans))
        )

    st.download_button(
        "Project",
        compared_project,
        stem + SUFFIX,
        "application/json",
        icon=":material/download:",
        on_click="ignore",
        help="The network, the settings and these plans. The command in the report needs this file.",
    )
    st.download_button(
        "Report",
        report,
        f"{stem}-report.html",
        "text/html",
        type="primary",
        icon=":material/description:",
        on_click="ignore",
        disabled=alone,
        help="Pick two different plans first."
        if alone
        else "One HTML file that opens offline and prints well.",
    )


def _command(
    file: str,
    plans: list[Contender],
    change: Change,
    replays: ComparedReplays | None,
    history: History | None,
) -> str:
    words = ["loopwise", "compare", file, *(word for plan in plans for word in ("--sensors", plan.name))]
    words += ["--recommend", str(plans.index(change.challenger) + 1)]
    words += ["--history", "COUNTS"] if history else []
    if replays is None:
        words += ["--no-replay"]
    elif replays.simulated:
        words += ["--replay"]
    else:
        start = next(iter(replays.misses.values())).times[0]
        words += ["--detectors", "DETECTORS", "--speeds", "SPEEDS", "--from", str(start)]
    return shlex.join([*words, "--out", "report.html"])
