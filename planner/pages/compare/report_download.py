"""The report, and the project file that reproduces it."""

from dataclasses import replace

import streamlit as st

from planner.studies.project import NamedPlan, Project
from planner.studies.project_file import SUFFIX, project_json
from planner.tasks.compare import Comparison, cost_curve, curve_reach
from planner.views.report.command import compare_command
from planner.views.report.document import comparison_report
from planner.views.text import file_stem


def offer_report(project: Project, comparison: Comparison) -> None:
    request, stem = comparison.request, file_stem(project.network.name)
    alone = comparison.change.challenger is comparison.change.reference

    def report() -> str:
        opening = [stem + SUFFIX, *(word for plan in request.plans for word in ("--sensors", plan.name))]
        curve = cost_curve(request.placing, curve_reach(comparison.contenders))
        return comparison_report(comparison, compare_command(request, opening), curve)

    def compared_project() -> str:
        plans = tuple(NamedPlan(plan.name, plan.sensors) for plan in request.plans)
        return project_json(replace(project, plans=plans))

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
