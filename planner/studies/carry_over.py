"""Carry a project's sensors, rules, counts and plans over to its edited network."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from placement import Constraints, Installation
from planner.studies.project import Forecast, NamedPlan, Project
from roadnet import Network
from roadnet.counts import CountRecords, Covers
from roadnet.editing.changes import NetworkChange
from roadnet.matching import summed_cells

# A count of one direction waits under this name, on no road, until the road is turned back.
_OTHER_WAY = " (other way)"


def with_network(project: Project, network: Network) -> Project:
    """The `project` on an edited `network`. What stood on a deleted road goes, but for its counts."""
    change, settings = NetworkChange(project.network, network), project.settings
    # A sensor on each lane would take more of the budget than the one on the road did.
    held = (one for one in settings.held if change.lanes.keys().isdisjoint(one.cells))
    return replace(
        project,
        network=network,
        constraints=_constraints(project.constraints, change),
        settings=replace(
            settings,
            importance=_by_cell(settings.importance, change.pieces),
            held=_installations(held, change),
            site_numbers=_by_cell(settings.site_numbers, change.successors_of),
        ),
        plans=tuple(_plan(plan, change) for plan in project.plans),
        picked_sensors=change.successors(project.picked_sensors),
        counts=project.counts and _counts(project.counts, change),
        forecast=project.forecast and _forecast(project.forecast, change),
    )


def _constraints(given: Constraints, change: NetworkChange) -> Constraints:
    groups = map(change.successors, given.groups)
    return replace(
        given,
        excluded=frozenset(piece for cell in given.excluded for piece in change.pieces(cell)),
        existing=frozenset(change.successors(given.existing)),
        existing_types=_by_cell(given.existing_types, change.successors_of),
        required=frozenset(change.successors(given.required)),
        required_types=_by_cell(given.required_types, change.successors_of),
        groups=tuple(group for group in groups if len(group) > 1),
        type_rules=tuple(
            replace(rule, cell=piece) for rule in given.type_rules for piece in change.pieces(rule.cell)
        ),
    )


def _by_cell(rows: Iterable[tuple[Any, ...]], now: Callable[[str], Iterable[str]]) -> tuple[Any, ...]:
    """Rows that each start with a cell, once for every cell that it is `now`."""
    return tuple((new, *rest) for cell, *rest in rows for new in now(cell))


def _plan(plan: NamedPlan, change: NetworkChange) -> NamedPlan:
    return replace(
        plan,
        sensors=change.successors(plan.sensors),
        installations=_installations(plan.installations, change),
        numbers=_by_cell(plan.numbers, change.successors_of),
        visits=_by_cell(plan.visits, change.successors_of),
    )


def _installations(sensors: Iterable[Installation], change: NetworkChange) -> tuple[Installation, ...]:
    return tuple(
        replace(one, cells=cells, where=one.where if one.covers == "junction" else cells[0])
        for one in sensors
        if (cells := change.successors(one.cells))
    )


def _counts(records: CountRecords, change: NetworkChange) -> CountRecords:
    if not (change.lanes or change.reversed):
        return records
    sites = records.sites.copy()
    # A site with neither a cell nor a place is on the cell that has its id.
    named = (sites["cell"] == "") & sites["lat"].isna() & sites["site"].map(change.before.index.__contains__)
    for row, ids in enumerate(sites["cell"].mask(named, sites["site"])):
        one_way = sites["covers"][row] != Covers.ROAD
        cells = summed_cells(ids, change.before)
        now = [new for cell in cells for new in _counted_cells(cell, change, one_way=one_way)]
        if tuple(now) != cells:
            sites.loc[row, "cell"] = "+".join(now)
    return records if sites.equals(records.sites) else replace(records, sites=sites)


def _counted_cells(cell: str, change: NetworkChange, *, one_way: bool) -> tuple[str, ...]:
    if not one_way:
        # A count of the whole road finds the other lanes, and the other direction, by itself.
        return change.lanes.get(cell, (cell,))[:1]
    if (road := cell.removesuffix(_OTHER_WAY)) in change.reversed:
        return (cell + _OTHER_WAY if road == cell else road,)
    return change.lanes.get(cell, (cell,))


def _forecast(forecast: Forecast, change: NetworkChange) -> Forecast:
    if not (change.lanes or change.reversed or change.offcuts):
        return forecast
    volumes = {
        piece: aadt / len(change.lanes.get(cell, [cell]))
        for cell, aadt in zip(forecast.cells, forecast.aadt, strict=True)
        if cell not in change.reversed
        for piece in change.pieces(cell)
    }
    return replace(forecast, cells=np.array(list(volumes), object), aadt=np.array(list(volumes.values())))
