"""The panel under the map, for the site or road that is picked: its facts, and its rules."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import streamlit as st

from placement import TypeRule
from placement.robust import site_benefit
from planner.pages import workspace
from planner.pages.place import selection
from planner.pages.widgets import errors_shown, run_job
from planner.studies import edits
from planner.studies.project import Project
from planner.tasks.place import Placement, assess_sensors, measure_of
from planner.tasks.sites import Site, next_best
from planner.tasks.what_if import toggled
from planner.views.layers import Shading
from planner.views.palette import GAIN_SCALE
from planner.views.text import markdown_text
from planner.views.units import Units
from roadnet.addresses import Gazetteer
from roadnet.errors import counted
from roadnet.support.arrays import Floats
from roadnet.support.progress import Progress

_UNTYPED = "Yes"


def show_site(placement: Placement, site: Site) -> Shading | None:
    """Returns the colours for the map, if the planner asks which roads the site informs."""
    request, measure = placement.request, measure_of(placement.request)
    with st.container(border=True, gap="xsmall"):
        _heading(f"Site {site.number}: {site.title}")
        kind = counted(site.quantity, f"{'existing' if site.existing else 'new'} {site.type or 'sensor'}")
        price = "" if site.existing else f", at a cost of {request.constraints.money(site.cost)}"
        failing = measure.text(placement.assessment.error + site.loss)
        st.markdown(markdown_text(f"{kind}{price}. If this site fails, the error rises to {failing}."))
        if site.existing:
            return _informs(placement, site.cells[0], "Show the roads that it informs")
        can_hold = not request.method.exact_turns
        others = tuple(
            one for one in placement.assessment.bought if can_hold and one not in site.installations
        )
        moves = run_job("Looking nearby", lambda _: next_best(request, placement.assessment), placement)
        move = moves and moves.get(site.number)
        if move:
            away = Units(workspace.current().miles).length(move.distance_km)
            place = move.address.text or move.installations[0].where
            after = measure.text(placement.assessment.error + move.loss)
            st.markdown(markdown_text(f"Next best: {place}, {away} away. The error would be {after}."))
        elif moves is not None:
            st.markdown("No other place nearby will do.")
        with st.container(horizontal=True, vertical_alignment="center"):
            about = "No sensor goes here. " + "The other sites stay, and the money is spent anew." * can_hold
            if st.button("Reject and replan", icon=":material/block:", help=about):
                _change(
                    f"Rejected site {site.number}", partial(edits.without_site, cells=site.cells, held=others)
                )
            if move and can_hold and st.button("Move it there", icon=":material/move_up:"):
                held = (*others, *move.installations)
                _change(f"Moved site {site.number}", partial(edits.without_site, cells=(), held=held))
            return _informs(placement, site.cells[0], "Show the roads that it informs")


def show_road(project: Project, placement: Placement | None, cell: str) -> Shading | None:
    """Returns the colours for the map, if the planner asks what a sensor here would tell."""
    network, at = project.network, project.network.index[cell]
    with st.container(border=True, gap="xsmall"):
        _heading(f"{Gazetteer(network).of_cell(cell).text or 'Road'} · {cell}")
        if placement:
            measure = measure_of(placement.request)
            percent = measure.percent_by_cell(placement.assessment.errors.standard_error)[at]
            st.markdown(
                f"It carries about {measure.traffic[at]:,.0f} {measure.unit}, give or take {percent:,.0f}%."
            )
        with st.container(horizontal=True, vertical_alignment="bottom"):
            _rules(project, cell)
        if project.constraints.catalogue:
            with st.container(horizontal=True, vertical_alignment="bottom"):
                _type_rule(project, cell)
        if placement and cell not in placement.plan.sensors:
            return _informs(placement, cell, "Show what a sensor here would tell")
    return None


def _heading(text: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        st.markdown(f"**{markdown_text(text)}**", width="stretch")
        st.button("Close", icon=":material/close:", type="tertiary", on_click=selection.select_road)


def _change(label: str, change: Callable[[Project], Project]) -> None:
    with errors_shown():
        workspace.update(change, label=label)
        st.rerun()


def _rules(project: Project, cell: str) -> None:
    given, catalogue = project.effective_constraints, project.constraints.catalogue
    there = dict(given.existing_types).get(cell, _UNTYPED) if cell in given.existing else None
    kinds = [kind.type for kind in catalogue.types if not kind.temporary] if catalogue else []
    options = list(dict.fromkeys([None, *(kinds or [_UNTYPED]), there]))
    wanted = st.selectbox(
        "Has a sensor today",
        options,
        index=options.index(there),
        format_func=lambda kind: kind or "No",
        key=f"place:has:{cell}:{there}",
        width=200,
    )
    if wanted != there:
        kind = "" if wanted == _UNTYPED else wanted
        _change("Changed an existing sensor", partial(edits.with_existing_sensor, cell=cell, kind=kind))
    allowed = cell not in project.constraints.excluded and bool(
        project.network.allowed[project.network.index[cell]]
    )
    if not there and st.button(
        "No sensor here" if allowed else "Allow a sensor here", icon=":material/block:"
    ):
        label = "Ruled out a road" if allowed else "Allowed a road"
        _change(label, lambda project: edits.with_attributes(project, {cell: {"allowed": not allowed}}))


def _type_rule(project: Project, cell: str) -> None:
    catalogue = project.constraints.catalogue
    assert catalogue is not None
    kind = st.selectbox("On this road, the type", [kind.type for kind in catalogue.types], width=200)
    own = (rule for rule in project.constraints.type_rules if (rule.cell, rule.type) == (cell, kind))
    rule = next(own, TypeRule(cell, kind))
    usual = f"{catalogue[kind].cost:,.10g}"
    price = st.number_input(
        "costs", 0.0, value=rule.cost, format="%g", placeholder=usual, key=f"place:price:{rule}", width=160
    )
    allowed = st.checkbox("and is allowed", rule.allowed, key=f"place:allowed:{rule}")
    if (changed := replace(rule, allowed=allowed, cost=price)) != rule:
        _change(f"Changed the rule for a {kind}", partial(edits.with_type_rules, rules=(changed,)))


def _informs(placement: Placement, cell: str, label: str) -> Shading | None:
    # The key ties the view to this plan, so that it ends with it.
    if not st.toggle(label, key=f"place:informs:{id(placement)}:{cell}"):
        return None
    request, sensors = placement.request, placement.assessment.installations

    def weigh(progress: Progress) -> tuple[Floats, float]:
        otherwise = assess_sensors(request, toggled(request.within(), sensors, cell)).error
        return site_benefit(request.error_model(), sensors, cell, constraints=request.constraints), otherwise

    if (weighed := run_job("Weighing the site", weigh, (placement, cell))) is None:
        return None
    measure, (benefit, otherwise) = measure_of(request), weighed
    if cell not in placement.plan.sensors:
        st.markdown(markdown_text(f"With a sensor here, the error would be {measure.text(otherwise)}."))
    # The site's own cells gain far the most, and would leave the other roads all one colour.
    limits = 0.0, max(float(np.sort(benefit)[-min(len(benefit), 4)]), 1e-9)
    unit = "points" if measure.relative else measure.unit
    return Shading("Error saved", benefit.round(2), unit, scale=GAIN_SCALE, limits=limits)
