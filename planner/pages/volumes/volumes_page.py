"""The Volumes page, in the frame."""

from planner.pages import workspace
from planner.pages.frame import Frame
from planner.pages.guide import READING
from planner.pages.jobs import run_job
from planner.pages.messages import errors_shown, show_by_weight, show_error
from planner.pages.volumes import headline, selection, sources, tabs, volume_map
from planner.pages.volumes.site_panel import show_selection
from planner.tasks.estimate import Estimate, EstimateRequest, estimate
from planner.views.text import markdown_text


def show() -> None:
    refusals = volume_map.apply_events()
    project, frame, result = workspace.current(), Frame(), None
    with frame.status, errors_shown():
        for refusal in refusals:
            show_error(refusal)
        if result := _estimated(EstimateRequest.of(project)):
            result.counts.require_a_match()
    shown = volume_map.latest(project, result)
    if shown:
        with frame.selection:
            show_selection(shown, project)
    with frame.picture:
        volume_map.show_volume_map(project, shown, is_current=result is not None)
    with frame.tools:
        volume_map.ask_for_view()
    frame.show_search("Find a street or count", "volumes:search", volume_map.finds(project))
    figures = frame.panel.container()
    with frame.panel:
        sources.show_sources(project)
    if result is None:
        return
    frame.show_headline(markdown_text(headline.answer(result, project)))
    with figures:
        headline.show_figures(result, project)
    with frame.buttons:
        headline.show_buttons(result, project)
    with frame.notes:
        show_by_weight(headline.notes(result, project), locate=selection.seek, remedies=READING)
    frame.show_drawer("volumes:details", tabs.sections(result, project))


def _estimated(request: EstimateRequest) -> Estimate | None:
    return run_job("Estimating the volumes", lambda progress: estimate(request, progress=progress), request)
