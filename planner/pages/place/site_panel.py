"""The panel for the site or road that is picked: its facts, and its rules."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import streamlit as st

from placement import TypeRule, site_benefit
from placement.questions.changing import place_of
from planner.pages import workspace
from planner.pages.frame import show_selected
from planner.pages.jobs import run_job
from planner.pages.messages import errors_shown
from planner.pages.selection import PageSelection
from planner.pages.widgets import pressed
from planner.studies import edits
from planner.studies.project import Project, SiteNumbers
from planner.tasks.assessment import errors_of
from planner.tasks.ledger import Ledger
from planner.tasks.numbered_sites import Site
from planner.tasks.what_if import toggled
from planner.views.layers import Shading
from planner.views.palette import GAIN_SCALE
from planner.views.site_labels import next_best_sentence, site_heading
from planner.views.text import markdown_text
from planner.views.units import Units
from roadnet.addresses import Gazetteer
from roadnet.errors import counted
from roadnet.support.arrays import Floats
from roadnet.support.progress import Progress

_UNTYPED = "Yes"
# A site goes by its cells, so that it stays selected in any plan that has it.
selection = PageSelection[tuple[str, ...]]("place")


def selected_site(ledger: Ledger | None) -> Site | None:
    if ledger is None or (cells := selection.site) is None:
        return None
    return next((site for site in ledger.all_sites if site.cells == cells), None)


def show_selection(project: Project, ledger: Ledger | None) -> Shading | None:
    """Returns the colours for the map, if the planner asks what a sensor tells."""
    with st.container(gap="xsmall"):
        if ledger and (site := selected_site(ledger)):
            return _show_site(ledger, site)
        return _show_road(project, ledger, cell) if (cell := selection.cell) else None


def _show_site(ledger: Ledger, site: Site) -> Shading | None:
    given, in_service = ledger.request.constraints, site.status != "retired"
    show_selected(site_heading(site), selection.select)
    said = counted(site.quantity, f"{site.status} {site.type or 'sensor'}")
    said += "." if site.existing else f", at a cost of {given.money(site.cost)}."
    if reasons := run_job("Weighing the sites", lambda _: ledger.reasons, ledger):
        said += f" {reasons[site.number]}"
    if in_service:
        said += f" If this site fails, the error rises to {ledger.measure.text(ledger.error + site.loss)}."
    st.markdown(markdown_text(said))
    if not given.required_cells.isdisjoint(site.cells) or (site.existing and given.keep is not None):
        _offer_to_require(ledger, site.cells, "Must stay")
    elif not site.existing:
        _show_edits(ledger, site)
    return _show_benefit(ledger, site.cells[0], "Show the roads that it informs") if in_service else None


def _show_road(project: Project, ledger: Ledger | None, cell: str) -> Shading | None:
    show_selected(f"{Gazetteer(project.network).of_cell(cell).text or 'Road'} · {cell}", selection.select)
    if ledger:
        measure, at = ledger.measure, project.network.index[cell]
        percent = measure.percent_by_cell(ledger.errors.standard_error)[at]
        st.markdown(
            f"It carries about {measure.traffic[at]:,.0f} {measure.unit}, give or take {percent:,.0f}%."
        )
    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall"):
        _show_rules(project, ledger, cell)
    if project.constraints.catalogue:
        with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall"):
            _show_type_rule(project, ledger, cell)
    if ledger and cell not in ledger.sensors:
        return _show_benefit(ledger, cell, "Show what a sensor here would tell")
    return None


def _show_edits(ledger: Ledger, site: Site) -> None:
    can_hold = not ledger.request.method.exact_turns
    others = tuple(one for one in ledger.bought if can_hold and one not in site.installations)
    moves = run_job("Looking nearby", lambda _: ledger.next_best, ledger)
    move = moves.get(site.number) if moves else None
    if moves is not None:
        sentence = next_best_sentence(ledger.request, move, Units(workspace.current().miles))
        st.markdown(markdown_text(f"Next best: {sentence}" if move else sentence))
    barred = place_of(ledger.request.network, site.installations, ledger.installations)
    if barred != set(site.cells) and st.checkbox(
        "Reject only this side of the road", key=f"place:side:{site.cells}"
    ):
        barred = frozenset(site.cells)
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        about = "No sensor goes here. " + "The other sites stay, and the money is spent anew." * can_hold
        if pressed("Reject and replan", icon=":material/block:", help=about):
            rejected = partial(edits.without_site, cells=barred, held=others)
            _edit(f"Rejected site {site.number}", rejected, ledger)
        if move and can_hold and pressed("Move it there", icon=":material/move_up:"):
            moved = partial(edits.without_site, cells=(), held=(*others, *move.installations))
            _edit(f"Moved site {site.number}", moved, ledger, ledger.numbers_after(site, move))


def _offer_to_require(ledger: Ledger | None, cells: tuple[str, ...], label: str) -> None:
    if workspace.current().constraints.required_cells.isdisjoint(cells):
        if pressed(label, icon=":material/push_pin:", help="Every plan has it, within its limits."):
            _edit("Required a sensor", lambda project: project.with_required(cells), ledger)
    elif pressed("No longer required", icon=":material/lock_open:"):
        _edit("Released a required sensor", lambda project: project.without_required(cells), ledger)


def _edit(
    label: str, change: Callable[[Project], Project], ledger: Ledger | None, numbers: SiteNumbers = ()
) -> None:
    """Make an edit. The sites of the `ledger` on screen keep their numbers, or take these."""

    def numbered(project: Project) -> Project:
        kept = numbers or (ledger.numbers if ledger else project.settings.site_numbers)
        return change(replace(project, settings=replace(project.settings, site_numbers=kept)))

    with errors_shown():
        workspace.update(numbered, label=label)
        st.rerun()


def _show_rules(project: Project, ledger: Ledger | None, cell: str) -> None:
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
        marked = partial(edits.with_existing_sensor, cell=cell, kind="" if wanted == _UNTYPED else wanted)
        _edit("Changed an existing sensor", marked, ledger)
    network, at = project.network, project.network.index[cell]
    if there or network.connector[at]:
        return
    allowed = cell not in project.constraints.excluded and bool(network.allowed[at])
    if allowed and cell not in project.off_limits:
        _offer_to_require(ledger, (cell,), "Must have a sensor")
    if pressed("No sensor here" if allowed else "Allow a sensor here", icon=":material/block:"):
        rule = partial(edits.with_attributes, changes={cell: {"allowed": not allowed}})
        _edit("Ruled out a road" if allowed else "Allowed a road", rule, ledger)


def _show_type_rule(project: Project, ledger: Ledger | None, cell: str) -> None:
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
        _edit(f"Changed the rule for a {kind}", partial(edits.with_type_rules, rules=(changed,)), ledger)


def _show_benefit(ledger: Ledger, cell: str, label: str) -> Shading | None:
    """Once the toggle with this `label` is on: the error that a sensor on the `cell` saves on each road."""
    # The key ties the view to this plan, so that it ends with it.
    if not st.toggle(label, key=f"place:informs:{id(ledger)}:{cell}"):
        return None
    request, sensors = ledger.request, ledger.installations

    def weigh(progress: Progress) -> tuple[Floats, float]:
        otherwise = errors_of(request, toggled(request.within(), sensors, cell)).error
        return site_benefit(request.error_model(), sensors, cell, constraints=request.constraints), otherwise

    if (weighed := run_job("Weighing the site", weigh, (ledger, cell))) is None:
        return None
    measure, (benefit, otherwise) = ledger.measure, weighed
    if cell not in ledger.sensors:
        st.markdown(markdown_text(f"With a sensor here, the error would be {measure.text(otherwise)}."))
    # The site's own cells gain far the most, and would leave the other roads all one colour.
    limits = 0.0, max(float(np.sort(benefit)[-min(len(benefit), 4)]), 1e-9)
    unit = "points" if measure.relative else measure.unit
    return Shading("Error saved", benefit.round(2), unit, scale=GAIN_SCALE, limits=limits)
