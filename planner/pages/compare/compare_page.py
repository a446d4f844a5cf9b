"""Set the plans side by side, and say what the chosen one gains over the reference."""

from dataclasses import replace

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from planner.pages import workspace
from planner.pages.compare import plan_list, side_by_side, what_if
from planner.pages.current_plan import current_request
from planner.pages.frame import Download, Frame, current_tab, open_tab, show_downloads, study_stem
from planner.pages.jobs import run_job
from planner.pages.messages import errors_shown, offer_repair, show_by_weight
from planner.pages.replay.day_choice import current_day, is_recorded
from planner.pages.widgets import choose, chosen, tied
from planner.studies.project import Project
from planner.studies.storage.project_file import SUFFIX, project_json
from planner.tasks.compare import CompareRequest, Comparison, change_between, replayed, report_curve
from planner.tasks.compared_replays import ComparedReplays
from planner.tasks.days import Day
from planner.tasks.ledger import Ledger
from planner.tasks.request import is_whole
from planner.views.replay_tables import SURVEY_NAMES
from planner.views.report.command import compare_command
from planner.views.report.document import comparison_report
from planner.views.text import markdown_text
from roadnet.errors import Caution

_DRAWER, _REPLAY_WANTED = "compare:tab", "compare:replay"
_LONGEST_HEADLINE = 170
_MAP, _STATIONS = "Map", "Measured error"
_ONE_PLAN = "One plan so far. Add a baseline, upload a list, or click roads to make a variant of it."
_ONLY_INSTALLED = "These are the sensors installed today. To see what fewer would do, press “Keep the best”."


def show() -> None:
    with errors_shown():
        what_if.apply_clicks()
    project, request, frame = workspace.current(), current_request(), Frame()
    scores, choosing, adding, replaying = (frame.panel.container(gap="xsmall") for _ in range(4))
    with replaying:
        wanted = _ask_to_replay(project)
    day = None
    with frame.status:
        if not request.method.daily and offer_repair(project.network):
            return
        with errors_shown():
            day = _with_own_past(current_day(project)) if wanted else None
            if wanted and day is None and is_recorded(project):
                return  # The readings say which stations are installed.
        asked, contenders = plan_list.gather(project, request, day)
    if not contenders:
        frame.show_headline("There is no plan yet. Add a baseline, upload a list, or make one on Place.")
        with adding:
            plan_list.offer_more(asked, None)
        return
    with choosing:
        reference, challenger = plan_list.pick_two(contenders)
        failed = what_if.controls(asked, reference, challenger)
    with adding:
        plan_list.offer_more(asked, challenger)
    plans = [reference, *(plan for plan in contenders if plan is not reference), *filter(None, [failed])]
    replays = None
    with frame.status, errors_shown():
        replays = _replayed(asked, plans)
    change = change_between(reference, failed or challenger)
    _show_comparison(frame, scores, Comparison(asked, plans, change, replays))


def _show_comparison(frame: Frame, scores: DeltaGenerator, comparison: Comparison) -> None:
    project, plan, measured = workspace.current(), comparison.change.challenger, comparison.measured
    answer, *more = comparison.sentences
    if len(comparison.contenders) == 1 and not measured:
        answer, more = _ONLY_INSTALLED if plan.kept and not plan.bought else _ONE_PLAN, []
    elif more and not isinstance(more[0], Caution) and len(answer + more[0]) < _LONGEST_HEADLINE:
        answer += f" {more.pop(0)}"
    # The Replay page may show the same plan without one, and so with a far larger error.
    day = comparison.request.day
    survey = f":violet-badge[{SURVEY_NAMES[True]}] " * bool(measured and day and day.history)
    frame.show_headline(survey + markdown_text(answer))
    with scores:
        side_by_side.show_scores(comparison)
    pictures = [_STATIONS, _MAP] if measured else [_MAP]
    if st.session_state.setdefault("compare:pictures", pictures) != pictures:
        st.session_state["compare:pictures"] = pictures
        if current_tab(_DRAWER) in (_MAP, _STATIONS):
            open_tab(_DRAWER, pictures[0])
    with frame.picture:
        if measured and current_tab(_DRAWER) != _MAP:
            side_by_side.show_stations(project.network, measured, plan)
        else:
            side_by_side.show_change_map(comparison.change)
    with frame.notes:
        show_by_weight([*more, *comparison.notes])
    with frame.buttons:
        show_downloads(_downloads(project, comparison))
    frame.show_drawer(_DRAWER, side_by_side.sections(comparison), pictures=pictures)


def _with_own_past(day: Day | None) -> Day | None:
    """A station that gives up its sensor keeps its past readings, so the replay may learn from them."""
    if day is None or day.simulated or day.request is None:
        return day
    return replace(day, survey=True, request=replace(day.request, survey=True))


def _ask_to_replay(project: Project) -> bool:
    """Real readings are replayed unasked, since a measured error beats a predicted one."""

    def keep(wanted: bool) -> None:
        choose(_REPLAY_WANTED, wanted)
        open_tab(_DRAWER, side_by_side.TABLE)

    wanted = is_whole(project.network) and chosen(_REPLAY_WANTED, is_recorded(project))
    about = "With the traffic and the method chosen on the Replay page."
    options = {"disabled": not is_whole(project.network), "help": about}
    tied(st.toggle, "Replay every plan", _REPLAY_WANTED, wanted, keep, **options)
    return wanted


def _replayed(asked: CompareRequest, plans: list[Ledger]) -> ComparedReplays | None:
    if asked.day is None:
        return None
    placing, sensors = asked.placing, frozenset((plan.name, plan.live_sensors) for plan in plans)
    return run_job(
        "Replaying the plans",
        lambda progress: replayed(asked, plans, progress=progress),
        (placing.counted, placing.history, asked.day.readings, asked.day.survey, sensors, asked.replay),
        patience_s=0,
    )


def _downloads(project: Project, comparison: Comparison) -> list[Download]:
    stem, title, plans = study_stem(), workspace.study().title, comparison.contenders
    alone = comparison.change.challenger is comparison.change.reference

    def report() -> str:
        asked = replace(
            comparison.request,
            recommend=plans.index(comparison.change.challenger),
            day=comparison.request.day if comparison.replays else None,
        )
        lists = (word for plan in plans for word in ("--sensors", plan.name))
        command, curve = compare_command(asked, [stem + SUFFIX, *lists]), report_curve(comparison)
        return comparison_report(comparison, command, curve, miles=project.miles, title=title)

    def compared_project() -> str:
        settings = replace(project.settings, method=comparison.request.placing.settings.method)
        saved = tuple(plan.saved() for plan in plans)
        return project_json(replace(project, settings=settings, suit_method=False, plans=saved))

    about = "pick two different plans first" if alone else "one file that opens offline and prints well"
    return [
        Download("Report", about, "-report.html", report, disabled=alone),
        Download("Project", "these plans, for the command in the report", SUFFIX, compared_project),
    ]
