"""Set the plans side by side, and say what the chosen one gains over the reference."""

from dataclasses import replace

import streamlit as st

from planner.pages import navigation, workspace
from planner.pages.compare import plan_list, views, what_if
from planner.pages.place.solving import current_request
from planner.pages.replay.traffic import current_day
from planner.pages.widgets import errors_shown, offer_repair, run_job, show_notes
from planner.studies.project import Project
from planner.studies.project_file import SUFFIX, project_json
from planner.studies.sensor_lists import CNIR_CAVEAT, SensorList
from planner.tasks.compare import (
    CompareRequest,
    Comparison,
    Contender,
    change_between,
    cost_curve,
    curve_reach,
    live_sensors,
)
from planner.tasks.compared_replays import ComparedReplays, replay_plans
from planner.tasks.days import Day
from planner.tasks.request import PlaceRequest
from planner.tasks.traffic import is_whole
from planner.views.comparison_table import comparison_table
from planner.views.report import comparison_report
from planner.views.report.command import compare_command
from planner.views.text import file_stem, markdown_text


def show() -> None:
    with errors_shown():
        what_if.apply_clicks()
    project, request = workspace.current(), current_request()
    badge = " :blue-badge[Example]" * workspace.is_untouched()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.subheader(f"Compare plans on {markdown_text(project.network.name)}{badge}", anchor=False)
        downloads = st.container(horizontal=True, width="content", gap="xsmall")
    if not request.method.daily and offer_repair(project.network):
        return

    toolbar = st.container(horizontal=True, vertical_alignment="center")
    with st.container():
        contenders = plan_list.gather(project, request)
    with toolbar:
        plan_list.offer_more(project, contenders)
    if not contenders:
        st.info(
            "There is no plan yet. Add a baseline or upload a list above, or make a plan on the Place page."
        )
        st.page_link(navigation.page("place"), label="Place sensors")
        return

    finding = st.container()
    picture, side = st.columns([5, 3], gap="medium")
    with side:
        scores = st.container()
        reference, challenger = plan_list.choose(contenders)
        failed = what_if.controls(request, reference, challenger)
    contenders += [failed] if failed else []
    change = change_between(request, reference, failed or challenger)
    if len(contenders) > 1:
        finding.markdown(f"**{markdown_text(change.finding)}**")
    else:
        finding.info(
            "One plan so far. Add a baseline, upload a list, or click roads to make a variant of it."
        )
    with scores:
        views.scores(change)
    with picture:
        views.change_map(request, change, miles=project.miles)

    day, replays = _side_by_side(project, request, contenders)
    views.details(request, contenders, change, replays)
    with downloads:
        plans = [reference, *(plan for plan in contenders if plan is not reference)]
        lists = tuple(SensorList.of(plan.saved()) for plan in plans)
        asked = CompareRequest(request, lists, plans.index(change.challenger), day, project.settings.replay)
        _offer_report(project, Comparison(asked, plans, change, replays))
    with st.expander("Assumptions"):
        show_notes([*request.assumptions, *(replays.notes if replays else ())])


def _side_by_side(
    project: Project, request: PlaceRequest, contenders: list[Contender]
) -> tuple[Day | None, ComparedReplays | None]:
    with st.container(horizontal=True, vertical_alignment="bottom", horizontal_alignment="distribute"):
        st.markdown("##### Side by side", anchors=False, width="content")
        wanted = st.toggle(
            "Replay every plan",
            key=views.REPLAY_WANTED,
            disabled=not is_whole(project.network),
            persist_state="session",
            help="With the traffic, the learning and the method chosen on the Replay page.",
        )
    day = replays = None
    with st.container(), errors_shown():
        day = current_day(project) if wanted and is_whole(project.network) else None
        replays = _replayed(project, request, day, contenders) if day else None
    table = comparison_table(contenders, replays, miles=project.miles).map(markdown_text)
    st.table(table, hide_index=True, border="horizontal")
    caveats = [CNIR_CAVEAT] * any(plan.approximate for plan in contenders)
    st.caption(markdown_text(" ".join(["Lower is better.", *([replays.basis] if replays else []), *caveats])))
    return day if replays else None, replays


def _replayed(
    project: Project, request: PlaceRequest, day: Day, contenders: list[Contender]
) -> ComparedReplays | None:
    plans = tuple(live_sensors(contenders).items())
    return run_job(
        "Comparing the plans",
        lambda progress: replay_plans(
            request.traffic(), day, dict(plans), project.settings.replay, progress=progress
        ),
        (request.counted, day, plans, project.settings.replay),
        patience_s=0,
    )


def _offer_report(project: Project, comparison: Comparison) -> None:
    request, stem = comparison.request, file_stem(project.network.name)
    alone = comparison.change.challenger is comparison.change.reference

    def report() -> str:
        opening = [stem + SUFFIX, *(word for plan in request.plans for word in ("--sensors", plan.name))]
        curve = cost_curve(request.placing, curve_reach(plan.assessment for plan in comparison.contenders))
        return comparison_report(comparison, compare_command(request, opening), curve, miles=project.miles)

    def compared_project() -> str:
        settings = replace(project.settings, method=request.placing.settings.method)
        plans = tuple(plan.saved() for plan in comparison.contenders)
        return project_json(replace(project, settings=settings, suit_method=False, plans=plans))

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
