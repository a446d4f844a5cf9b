"""Say in one line what an edit of the network dropped, moved or put in doubt."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from planner.studies.project import Project
from roadnet.counts import CountRecords
from roadnet.editing.changes import NetworkChange
from roadnet.errors import name_some
from roadnet.matching import match_sites
from roadnet.network import RatioSource

_DROPPED, _TO_LANES, _MOVED = "Dropped", "Moved to the lanes", "Moved"
_REVERSED, _SPLIT = "In doubt, as the road now runs the other way", "Left on the longer part"
_IN_DOUBT = "In doubt"
_ORDER = (_DROPPED, _REVERSED, _IN_DOUBT, _MOVED, _SPLIT, _TO_LANES)
_MOST_NAMED = 3
# In degrees. No count is matched to a road so far away, even in the far north.
_NEAR = 0.006

# What happened, and the words for what it happened to.
Finding = tuple[str, str]


@dataclass(frozen=True)
class _Kind:
    """A kind of thing that stands on cells. One that is `at_a_point` minds a split or a reversal."""

    noun: str
    owner: str = ""
    at_a_point: bool = True

    def on(self, cells: Collection[str]) -> str:
        return f"the {self.noun}{'s' * (len(cells) > 1)}{self.owner} on {_named(cells)}"


def summarise_edit(before: Project, after: Project) -> str:
    """The line for an edit that made one project of the other; "" if it touched nothing but roads."""
    if before.network is after.network:
        return ""
    change = NetworkChange(before.network, after.network)
    findings = [
        *_of_sensors_and_rules(before, after, change),
        *_of_counts(before.counts, after.counts, change),
        *_of_road_files(before, change),
        *_of_areas(before, after),
        *_of_turns(change),
    ]
    by_fate = {fate: [words for own, words in findings if own == fate] for fate in _ORDER}
    return " ".join(f"{fate}: {'; '.join(things)}." for fate, things in by_fate.items() if things)


def left_behind(before: Project, after: Project) -> str:
    """The line for an Undo, which leaves later plans and rules as they are, even on roads that it removes."""
    gone = before.network.index.keys() - after.network.index.keys()
    things = [kind.on(lost) for kind, cells in _on_cells(after).items() if (lost := cells & gone)]
    return f"On no road until you redo it: {'; '.join(things)}." if things else ""


def _on_cells(project: Project) -> dict[_Kind, set[str]]:
    """The cells that each kind of thing stands on."""
    network, rules, settings = project.network, project.constraints, project.settings
    in_the_file = network.cells[network.existing]
    return {
        _Kind("existing sensor"): {*rules.existing, *dict(rules.existing_types), *in_the_file},
        _Kind("held site"): {cell for one in settings.held for cell in one.cells},
        _Kind("required site"): {*rules.required, *dict(rules.required_types)},
        _Kind("sensor", " picked for Replay"): set(project.picked_sensors),
        **{_Kind("site", f" of the plan '{plan.name}'"): set(plan.sensors) for plan in project.plans},
        _Kind("sensor ban", at_a_point=False): {*rules.excluded, *network.cells[~network.allowed]},
        _Kind("group tie", at_a_point=False): {cell for group in rules.groups for cell in group},
        _Kind("type rule", at_a_point=False): {rule.cell for rule in rules.type_rules},
        _Kind("weight", at_a_point=False): {cell for cell, _ in settings.importance},
    }


def _of_sensors_and_rules(before: Project, after: Project, change: NetworkChange) -> Iterator[Finding]:
    standing = _on_cells(after)
    for kind, cells in _on_cells(before).items():
        expanded = cells & change.lanes.keys()
        carried = {cell for cell in expanded if change.lanes[cell][0] in standing.get(kind, ())}
        fates = {_DROPPED: cells & change.deleted | expanded - carried, _TO_LANES: carried}
        if kind.at_a_point:
            fates |= {_REVERSED: cells & change.reversed, _SPLIT: cells & change.offcuts.keys()}
        yield from ((fate, kind.on(touched)) for fate, touched in fates.items() if touched)


def _of_counts(
    before: CountRecords | None, after: CountRecords | None, change: NetworkChange
) -> Iterator[Finding]:
    if not (before and after and (near := _sites_near(before, change))):
        return
    aadt = dict(zip(before.averages["site"], before.averages["aadt"], strict=True))
    old, new = (
        match_sites(records.sites[records.sites["site"].isin(near)], network, aadt=aadt).set_index("site")
        for records, network in ((before, change.before), (after, change.after))
    )
    sites = defaultdict(list)
    for site in old.index.intersection(new.index):
        if fate := _fate_of_count(set(old["cells"][site]), set(new["cells"][site]), change):
            sites[fate].append(site)
    for fate, ids in sites.items():
        where = f", now on {_named({cell for cells in new['cells'][ids] for cell in cells})}"
        yield fate, f"the count{'s' * (len(ids) > 1)} {_named(ids)}{where * (fate in (_MOVED, _IN_DOUBT))}"


def _sites_near(records: CountRecords, change: NetworkChange) -> list[str]:
    """The sites that the edit may have touched. Matching all of a city's would slow every edit."""
    sites, lines = records.sites, change.altered_lines
    if not len(lines):
        return []
    near = ((sites["cell"] != "") | sites["lat"].isna()).to_numpy(copy=True)
    points = shapely.points(sites[["lon", "lat"]].to_numpy()[placed := np.flatnonzero(~near)])
    near[placed[shapely.STRtree(lines).query(points, "dwithin", _NEAR)[0]]] = True
    return list(sites["site"][near])


def _fate_of_count(old: set[str], new: set[str], change: NetworkChange) -> str | None:
    if not new:
        return _DROPPED if old else None
    if new != set(change.successors(old)):
        return _MOVED
    doubts = {_IN_DOUBT: change.deleted, _REVERSED: change.reversed}
    fates = {**doubts, _SPLIT: change.offcuts.keys(), _TO_LANES: change.lanes.keys()}
    return next((fate for fate, cells in fates.items() if old & cells), None)


def _of_road_files(before: Project, change: NetworkChange) -> Iterator[Finding]:
    """The volumes that came with the roads, and files that name cells and are never rewritten."""
    network = change.before
    counted = set(network.cells[~np.isnan(network.counted_aadt)])
    if lost := counted & (change.deleted | change.reversed):
        yield _DROPPED, _Kind("count", " in the road file").on(lost)
    if before.forecast and (lost := change.reversed.intersection(before.forecast.cells)):
        yield _DROPPED, _Kind("model volume").on(lost)
    if before.readings or before.history:
        for fate, cells in ((_DROPPED, change.deleted | change.lanes.keys()), (_REVERSED, change.reversed)):
            if cells:
                yield fate, f"any detector readings on {_named(cells)}"


def _of_areas(before: Project, after: Project) -> Iterator[Finding]:
    both = before.network.index.keys() & after.network.index.keys()
    for way, cells in (
        ("into", after.off_limits - before.off_limits),
        ("out of", before.off_limits - after.off_limits),
    ):
        if crossed := both & cells:
            yield _MOVED, f"{_named(crossed)} {way} an area where sensors are banned"


def _of_turns(change: NetworkChange) -> Iterator[Finding]:
    if bans := [f"{origin}' to '{target}" for origin, target in change.lost_turn_bans()]:
        yield _DROPPED, f"the turn ban{'s' * (len(bans) > 1)} from {_named(bans)}"
    (old, new), before, after = change.positions, change.before, change.after
    guessed = (before.ratio_source[old] != RatioSource.ASSUMED.value) & (
        after.ratio_source[new] == RatioSource.ASSUMED.value
    )
    for network, positions in ((before, old), (after, new)):
        guessed &= np.diff(network.splitting_ratios.indptr)[positions] > 1
    if guessed.any():
        yield _IN_DOUBT, f"the splitting ratios out of {_named(before.cells[old[guessed]])}, now assumed"


def _named(ids: Iterable[str]) -> str:
    return name_some(sorted(ids), most=_MOST_NAMED)
