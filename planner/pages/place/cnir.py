"""The plan beside the CNIR loops: as published, at approximate positions, and from the planner's list."""

from functools import partial

import numpy as np
import pandas as pd
import streamlit as st

from flowmodel.variation.settings import cell_variances
from planner.pages import navigation, workspace
from planner.pages.place.cell_choices import CELL_LIST_HELP, submit_cell_list
from planner.pages.place.headline import variance_text
from planner.pages.uploads import ask_for_files
from planner.pages.widgets import show_chart
from planner.studies.project import NamedPlan
from planner.studies.sensor_lists import CNIR_CAVEAT
from planner.tasks.assessment import Assessment, assess_sensors
from planner.tasks.ledger import Ledger
from planner.tasks.request import PlaceRequest
from planner.views import palette
from planner.views.charts.lanes import lane_diagram
from planner.views.charts.placement import Spot
from planner.views.corridors import lane_layout
from planner.views.layers import Markers
from planner.views.site_labels import score_layer
from planner.views.text import markdown_text
from roadnet import Network
from roadnet.examples import CNIR_LABEL, CNIR_PUBLISHED_VARIANCE, cnir_sensors, load_example
from roadnet.formats.cell_lists import CellList

PUBLISHED_LABEL = "CNIR loops (as published)"
OWN_LIST_LABEL = "CNIR loops (your list)"
_PUBLISHED = palette.Symbol("diamond", palette.ORANGE, 12)


def published_spots(request: PlaceRequest, *, with_cost: bool) -> list[Spot]:
    """The paper's figure for the real loops, if it is on the same scale as this project's."""
    if not _is_papers_setting(request):
        return []
    loops = cnir_sensors(request.network)
    cost = assess_sensors(request, loops).cost if with_cost else 0
    return [Spot(PUBLISHED_LABEL, len(loops), CNIR_PUBLISHED_VARIANCE + cost, _PUBLISHED)]


def show_cnir(ledger: Ledger) -> None:
    request, network = ledger.request.without_catalogue(), ledger.request.network
    approximate = assess_sensors(request, cnir_sensors(network))
    rows = {
        "This plan": _row(ledger),
        PUBLISHED_LABEL: _published_row(request, len(approximate.sensors)),
        CNIR_LABEL: _row(approximate),
    }
    if own := next((plan for plan in workspace.current().plans if plan.name == OWN_LIST_LABEL), None):
        known = [cell for cell in own.sensors if cell in network.index]
        rows[OWN_LIST_LABEL] = _row(assess_sensors(request, known))
    st.markdown(
        "CNIR runs the Rocade Sud. The paper behind Loopwise scores its loops by the variance Vp, "
        "which takes the turns as exact. Lower is better."
    )
    st.markdown(_finding(ledger, len(approximate.sensors)))
    st.table(pd.DataFrame(rows, index=["Sensors", "Variance (Vp)", "Vp + cost", "Expected error, veh/h"]).T)
    st.caption(markdown_text(CNIR_CAVEAT))
    st.markdown(f"**Where the error of the approximate positions sits.** {_where(network, approximate)}")
    assert approximate.score is not None
    markers = [Markers(CNIR_LABEL, approximate.sensors, palette.CNIR)]
    show_chart(lane_diagram(network, score_layer(approximate.score), markers), key="place:cnir")
    with st.form("place:cnir-list", clear_on_submit=True):
        file = ask_for_files("The real list", CELL_LIST_HELP)
        submit_cell_list("Compare with this list", file, partial(_keep_real_list, str(file)))
    st.page_link(navigation.page("compare"), label="Keep the loops and add to them, on the Compare page")


def _is_papers_setting(request: PlaceRequest) -> bool:
    network, paper = request.network, load_example("rocade-sud")
    if network.cells.tolist() != paper.cells.tolist():
        return False
    same_turns = abs(network.splitting_ratios - paper.splitting_ratios).max() < 1e-9
    return bool(same_turns and (cell_variances(network, request.settings.sensor_model) == 1).all())


def _finding(ledger: Ledger, loops: int) -> str:
    variance = ledger.variance
    if variance is None or not _is_papers_setting(ledger.request):
        return (
            "The published figure is for the Rocade without ramps, the paper's turns and σ² = 1, "
            "so it cannot be set against this plan's."
        )
    change = variance / CNIR_PUBLISHED_VARIANCE - 1
    return (
        f"This plan has **{len(ledger.sensors)} sensors** to CNIR's {loops}, and a Vp "
        f"**{abs(change):.0%} {'above' if change > 0 else 'below'}** the figure published for the real loops."
    )


def _row(assessment: Assessment) -> tuple[str, ...]:
    total = "" if assessment.total is None else f"{assessment.total:,.4f}"
    return f"{len(assessment.sensors)}", variance_text(assessment), total, f"{assessment.error:,.1f}"


def _published_row(request: PlaceRequest, count: int) -> tuple[str, ...]:
    total = "".join(f"{spot.value:,.4f}" for spot in published_spots(request, with_cost=True))
    return f"{count}", f"{CNIR_PUBLISHED_VARIANCE}", total, "Not published"


def _where(network: Network, loops: Assessment) -> str:
    if loops.score is None or loops.variance is None:
        return "The hatched cells' flows cannot be told from these counts alone."
    start_km, _ = lane_layout(network)
    upstream = start_km < start_km[network.positions(loops.sensors)].min() - 1e-9
    share = np.square(loops.score.standard_error[upstream]).sum() / loops.variance
    return f"{share:.0%} of it is on the {upstream.sum()} cells before the first loop."


def _keep_real_list(file_name: str, listed: CellList) -> None:
    plan = NamedPlan(OWN_LIST_LABEL, listed.cells, " ".join([f"From {file_name}.", *listed.notes]))
    workspace.update(lambda project: project.with_plan(plan))
