"""Changes to a project that reach past its network, into the constraints and the saved plans."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import shapely

from placement import Catalogue, Installation, TypeRule
from planner.studies.project import Area, Project
from roadnet import InputError
from roadnet.building.drawing import drawn_lines
from roadnet.editing import set_attributes
from roadnet.editing.plane import Point

SCHEMATIC_NOTE = "The sketch was laid out from the roads' lengths. It does not show where they really are."


def with_lines(project: Project) -> Project:
    """Make the schematic of a network with no coordinates its sketch, so that it can be drawn on."""
    network = project.network
    if network.has_geometry:
        return project
    notes = (*network.notes, SCHEMATIC_NOTE)
    return replace(
        project, network=replace(network, geometry=drawn_lines(network), geographic=False, notes=notes)
    )


def with_attributes(project: Project, changes: Mapping[str, Mapping[str, object]]) -> Project:
    """As `set_attributes`; but `existing` and `allowed` go in the constraints, which the Place page lists."""
    existing, excluded = set(project.constraints.existing), set(project.constraints.excluded)
    network, own = project.network, {}
    for position, values in zip(network.positions(changes, source="The edit"), changes.values(), strict=True):
        cell, values = network.cells[position], dict(values)
        has_sensor, allowed = values.pop("existing", None), values.pop("allowed", None)
        if has_sensor is not None:
            (existing.add if has_sensor else existing.discard)(cell)
            if network.existing[position] and not has_sensor:
                values["existing"] = False
        if has_sensor or allowed:
            excluded.discard(cell)
            if not network.allowed[position]:
                values["allowed"] = True
        elif allowed is not None:
            if cell in existing or values.get("existing", network.existing[position]):
                raise InputError(
                    f"'{cell}' has an existing sensor. Take that off before you rule the road out."
                )
            excluded.add(cell)
        if values:
            own[cell] = values
    edited = replace(project, network=set_attributes(network, own)) if own else project
    removed = {cell for cell, values in changes.items() if not values.get("existing", True)}
    types = tuple(pair for pair in project.constraints.existing_types if pair[0] not in removed)
    return _excluding(edited, frozenset(excluded), existing=frozenset(existing), existing_types=types)


def with_sensors(
    project: Project, cells: Iterable[str], *, existing: bool = True, types: Iterable[tuple[str, str]] = ()
) -> Project:
    """Mark the `cells` as having a sensor, or none. `types` are pairs of a cell and its sensor's type."""
    marked = with_attributes(project, {cell: {"existing": existing} for cell in cells})
    return marked.with_existing((), [(cell, kind) for cell, kind in types if kind])


def with_existing_sensor(project: Project, cell: str, kind: str | None) -> Project:
    """Say what a cell has today: no sensor if `kind` is None, else one of that type, which may be empty."""
    cleared = with_sensors(project, [cell], existing=False)
    return cleared if kind is None else with_sensors(cleared, [cell], types=[(cell, kind)])


def without_site(project: Project, cells: Collection[str], held: Iterable[Installation]) -> Project:
    """Rule these `cells` out. The next plans keep those of the `held` sensors that stand elsewhere."""
    excluded = project.constraints.excluded.union(cells) - project.effective_constraints.existing
    barred = excluded.intersection(cells)
    held = tuple(one for one in held if barred.isdisjoint(one.cells))
    return _excluding(replace(project, settings=replace(project.settings, held=held)), excluded)


def with_catalogue(project: Project, catalogue: Catalogue) -> Project:
    """Rules about a type that is gone go with it, and its existing and required sensors become plain."""
    given, names = project.constraints, {kind.type.casefold() for kind in catalogue.types}
    return _constrained(
        replace(project, settings=replace(project.settings, held=())),
        catalogue=catalogue,
        existing=given.existing.union(dict(given.existing_types)),
        existing_types=tuple(pair for pair in given.existing_types if pair[1].casefold() in names),
        required=given.required.union(dict(given.required_types)),
        required_types=tuple(pair for pair in given.required_types if pair[1].casefold() in names),
        type_rules=tuple(rule for rule in given.type_rules if rule.type.casefold() in names),
    )


def with_type_rules(project: Project, rules: Collection[TypeRule]) -> Project:
    """Each rule replaces any on the same cell and type."""
    project.network.positions((rule.cell for rule in rules), source="The rules for types")
    merged = {(rule.cell, rule.type.casefold()): rule for rule in (*project.constraints.type_rules, *rules)}
    return _constrained(
        project, type_rules=tuple(it for it in merged.values() if not it.allowed or it.cost is not None)
    )


def with_weights(project: Project, weights: Mapping[str, float]) -> Project:
    merged = {**dict(project.settings.importance), **weights}
    importance = tuple((cell, weight) for cell, weight in merged.items() if weight != 1)
    return replace(project, settings=replace(project.settings, importance=importance))


def with_group(project: Project, cells: Collection[str]) -> Project:
    """Add an all-or-none group, merged with any that it shares a cell with."""
    project.network.positions(cells, source="The group")
    touching = [group for group in project.constraints.groups if set(group) & set(cells)]
    merged = tuple(dict.fromkeys(cell for group in (*touching, cells) for cell in group))
    if len(merged) < 2:
        raise InputError("A group needs at least two roads. Click another.")
    others = (group for group in project.constraints.groups if group not in touching)
    return _constrained(project, groups=(*others, merged))


def without_group(project: Project, group: tuple[str, ...]) -> Project:
    return _constrained(project, groups=tuple(kept for kept in project.constraints.groups if kept != group))


def with_area(project: Project, kind: Literal["forbidden", "allowed"], corners: Sequence[Point]) -> Project:
    outline = shapely.Polygon(corners) if len(corners) > 2 else shapely.Polygon()
    polygon = shapely.make_valid(outline, method="structure", keep_collapsed=False)
    if not isinstance(polygon, shapely.Polygon | shapely.MultiPolygon) or polygon.is_empty:
        raise InputError("An area needs three corners that are not in a line. Draw it again.")
    return replace(project, areas=(*project.areas, Area(kind, polygon)))


def without_area(project: Project, area: Area) -> Project:
    return replace(project, areas=tuple(kept for kept in project.areas if kept != area))


def _excluding(project: Project, excluded: frozenset[str], **changes: Any) -> Project:
    """A cell that is ruled out is no longer required."""
    given = project.constraints
    types = tuple(pair for pair in given.required_types if pair[0] not in excluded)
    return _constrained(
        project, excluded=excluded, required=given.required - excluded, required_types=types, **changes
    )


def _constrained(project: Project, **changes: Any) -> Project:
    return replace(project, constraints=replace(project.constraints, **changes))
