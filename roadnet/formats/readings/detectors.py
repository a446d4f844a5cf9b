"""The last steps for detectors: from the loops' entries to flows and densities. No guess reads ahead."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from roadnet.errors import Caution, InputError, counted, name_some
from roadnet.formats.observations.mappings import ColumnMapping
from roadnet.formats.observations.series import Flaw, Observations, changes
from roadnet.formats.observations.subtotals import PART_OF_A_TOTAL, whole_slots
from roadnet.formats.readings.health import Defect, Loop, screen
from roadnet.formats.readings.sensor_tables import DetectorReader, Paths
from roadnet.formats.readings.timeline import IN_HEALTH, Timeline
from roadnet.network import Network
from roadnet.readings import Readings
from roadnet.support.arrays import Flags, Floats, Ints, Times, filled
from roadnet.support.progress import Progress, silent

VEHICLE_LENGTH_M = 6.4
DECIDING_READINGS = 15
# The two readings of one number imply speeds a hundred times apart: under this, or over 400 km/h.
CRAWL_KMH = 4.0


def read_detectors(
    path: Paths,
    network: Network,
    *,
    vehicle_length_m: float = VEHICLE_LENGTH_M,
    mapping: ColumnMapping | None = None,
    mappings: Mapping[str, ColumnMapping | None] | None = None,
    day_first: bool | None = None,
    time_zone: str | None = None,
    hindsight_until: np.datetime64 | None = None,
    progress: Progress = silent,
) -> Readings:
    """Read a detector file in any known format, or a folder or zip of them.

    Readings that cannot be believed are left out, and listed in the result's `health`.

    Parameters
    ----------
    path
        A file, folder or zip; or a list of them, of which a later one wins. A station table may be among
        them, or lie beside them.
    network
        Rows about other cells than this network's are left out.
    vehicle_length_m
        The mean length of a vehicle plus the loop's, which turns occupancy into density.
    mapping
        The columns and units of a table in no known format.
    mappings
        The same for single files, folders or zips, by their names.
    day_first
        Settles dates such as 01/02/2024.
    time_zone
        The road's zone, such as "Europe/Paris". Times that state an offset are moved to it.
    hindsight_until
        The end of the history. A loop found dead or stuck by then is left out from when the fault began.
    progress
        Is told of each file.
    """
    if not 1 <= vehicle_length_m <= 30:
        raise InputError(f"A vehicle length of {vehicle_length_m:g} m is not from 1 to 30. Try 6.4.")
    reader = DetectorReader(
        mapping, mappings, network=network, day_first=day_first, time_zone=time_zone, progress=progress
    )
    with reader.unpacked:
        observations = reader.observe_all(path)
    ids = observations.labels["place"].unique()
    timeline = Timeline(observations, network.index, reader)
    if not len(observations):
        raise InputError(
            f"{reader.source}: none of its ids, such as {name_some(ids[:3])}, is a cell of {network.name}, "
            f"whose ids are like {name_some(network.cells[:3])}. Load the network that these readings are "
            "from, or put a table with the columns station and cell beside them."
        )
    slot = timeline.slot_seconds()
    times = timeline.on_grid(slot)
    cells = tuple(sorted(set(ids) & network.index.keys(), key=network.index.__getitem__))
    column = {cell: at for at, cell in enumerate(cells)}
    flow, density = np.full((2, len(cells), len(times)), np.nan)
    loops = _Loops(reader, observations.labels, times, slot, vehicle_length_m, hindsight_until)
    for cell, entries in timeline.by_place(slot):
        flow[column[cell]], density[column[cell]] = loops.added_up(cell, entries)
    # Read-only already, so that they need no copy.
    flow.flags.writeable = density.flags.writeable = False
    return Readings(
        times=times,
        slot_hours=slot / 3600,
        cells=cells,
        flow_vph=flow.T,
        density_vpkm=density.T,
        simulated=reader.simulated,
        health=tuple(reader.issues),
        notes=(*reader.log.notes(but=IN_HEALTH), *loops.notes(set(observations.values))),
        receipt=reader.log.receipt(),
    )


@dataclass(eq=False)
class _Loops:
    """Checks each loop of a cell, and adds them up. It remembers what it had to assume."""

    reader: DetectorReader
    labels: pd.DataFrame
    times: Times
    slot: int
    vehicle_length_m: float
    hindsight_until: np.datetime64 | None
    in_percent: list[bool] = field(default_factory=list)
    partly_watched: list[str] = field(default_factory=list)
    files_without_flow: set[int] = field(default_factory=set)

    def __post_init__(self) -> None:
        self._lane, self._file, self._has_flow = (
            self.labels[it].to_numpy() for it in ("lane", "file", "has_flow")
        )
        self._is_class = (self.labels["vehicle_class"] != "").to_numpy()
        self._listed_lanes: dict[str, list[str]] = defaultdict(list)
        for cell, lane in self.reader.loops:
            self._listed_lanes[cell].append(lane)

    def added_up(self, cell: str, entries: Observations) -> Floats:
        """The cell's flow and density. Where the total of its lanes is given, that wins."""
        lanes = int(self.reader.network.lanes[self.reader.network.index[cell]])
        series = np.unique(entries.series[changes(entries.series)])
        # A lane that never reports still belongs to its cell, whose total is then unknown.
        names = sorted({*self._lane[series], *self._listed_lanes[cell]})
        loops = {names[0]: entries}
        for name in names if len(names) > 1 else ():
            loops[name] = entries.part(np.isin(entries.series, series[self._lane[series] == name]))
        whole = np.full((2, len(self.times)), np.nan)
        if (total := loops.pop("", None)) is not None:
            whole = self._screened(cell, "", lanes, total, self._reported(loops.values()))
        if loops:
            covered, given_whole = _has_reading(whole), self._reported([total] if total else [])
            by_lane = sum(
                self._screened(cell, name, 1, own, given_whole.copy()) for name, own in loops.items()
            )
            for own in loops.values() if covered.any() else ():
                self.reader.log.leave_out(own.row[spare := covered[self._slots(own)]], PART_OF_A_TOTAL)
                own.keep(~spare)
            if lanes > len(loops):
                self.partly_watched.append(cell)
            whole = filled(whole, by_lane * max(lanes / len(loops), 1))
        for own in filter(None, [total, *loops.values()]):
            self._account(own, whole)
        return whole

    def notes(self, quantities: set[str]) -> Iterator[str]:
        if self.files_without_flow:
            files = name_some(self.reader.log.files[at].file for at in sorted(self.files_without_flow))
            yield Caution(f"No column of {files} gives a flow (flow_vph or count), so those slots have none.")
        if "raw_occupancy" in quantities:
            yield _occupancy_note(np.array(self.in_percent, dtype=bool))
        if quantities & {"occupancy", "raw_occupancy"}:
            yield f"Density is occupancy over a vehicle length of {self.vehicle_length_m:g} m."
        if "speed_kmh" in quantities:
            yield "Density is flow over the detectors' own speed."
        if self.partly_watched:
            cells = name_some(self.partly_watched)
            yield f"Some lanes of {cells} have no loop, and are taken to be like the others."

    def _slots(self, entries: Observations) -> Ints:
        if len(entries) == len(self.times) and (entries.time == self.times).all():
            return np.arange(len(entries))
        return np.searchsorted(self.times.view(np.int64), entries.time.view(np.int64))

    def _reported(self, loops: Iterable[Observations]) -> Flags:
        reported = np.zeros(len(self.times), dtype=bool)
        for entries in loops:
            reported[self._slots(entries)] = True
        return reported

    def _screened(self, cell: str, name: str, lanes: int, entries: Observations, explained: Flags) -> Floats:
        """One loop's flow and density, without what cannot be believed. `explained` slots are no gaps."""
        if entries.flaw.any():
            withheld = (entries.flaw > Flaw.NONE) & (entries.flaw < Flaw.REPEATED)
            explained[self._slots(entries)[withheld]] = True
        flow, density = self._flow_and_density(self._by_slot(entries), lanes)
        loop = Loop(
            cell=cell,
            label=f"lane {name.lstrip('#')}" if name else "",
            lanes=lanes,
            times=self.times,
            slot_hours=self.slot / 3600,
            flow_vph=flow,
            density_vpkm=density,
        )
        absent = np.isnan(flow) & np.isnan(density) & ~explained
        self.reader.issues += loop.issue(Defect.GAP, absent, "there is no reading")
        if not self.reader.simulated:
            flow, density, issues = screen(loop, hindsight_until=self.hindsight_until)
            self.reader.issues += issues
        return np.array([flow, density])

    def _by_slot(self, entries: Observations) -> dict[str, Floats]:
        """Each quantity in every slot. Classes of vehicles are added up."""
        vehicles = self._keep_whole_classes(entries) if self._is_class[entries.series].any() else None
        slots, found = self._slots(entries), {}
        for name, values in entries.values.items():
            given = ~np.isnan(values)
            found[name] = np.full(len(self.times), np.nan)
            found[name][slots[given]] = values[given]
            if vehicles is not None:
                found[name] = _over_classes(name, found[name], slots[given], values[given], vehicles[given])
        return found

    def _keep_whole_classes(self, entries: Observations) -> Floats:
        """Keep the entries that add up to all vehicles, and return each one's flow."""
        entries.keep(entries.has_value)
        entries.keep(np.argsort(entries.time, kind="stable"))
        flows = [entries.values[name] for name in ("count", "flow_vph") if name in entries.values]
        vehicles = np.nansum(flows, axis=0) if flows else np.ones(len(entries))
        entries.keep(whole := whole_slots(entries, vehicles, "vehicle_class", self.reader.log))
        return vehicles[whole]

    def _flow_and_density(self, values: dict[str, Floats], lanes: int) -> tuple[Floats, Floats]:
        """Each from the most direct measure that a reading has."""
        length_km, nothing = self.vehicle_length_m / 1000, np.full(len(self.times), np.nan)
        flow, density, occupancy = (
            values.get(it, nothing) for it in ("flow_vph", "density_vpkm", "occupancy")
        )
        if "count" in values:
            flow = filled(flow, values["count"] * (3600 / self.slot))
        if (raw := values.get("raw_occupancy")) is not None:
            percent = _is_percent(raw, flow / lanes, length_km)
            occupancy = filled(occupancy, np.where(percent, raw / 100, raw))
            if (raw > 0).any():
                self.in_percent.append(bool(percent[-1]))
        if occupancy is not nothing:
            # Infinity leaves a share above the whole for the health check to list.
            density = filled(density, np.where(occupancy > 1, np.inf, occupancy * lanes / length_km))
        if (speed := values.get("speed_kmh")) is not None:
            density = filled(density, flow / np.where((speed > 0) & (flow >= 0), speed, np.nan))
        return flow, density

    def _account(self, entries: Observations, cell: Floats) -> None:
        """A row is used if its cell has a reading in its slot."""
        slots, given = self._slots(entries), entries.has_value
        kept = given & _has_reading(cell)[slots]
        self.reader.log.use(entries.row[kept])
        reason = "it, or another lane of its cell, fails the health check"
        self.reader.log.leave_out(entries.row[given & ~kept], reason)
        if not self._has_flow.all():
            other = np.flatnonzero(kept & ~self._has_flow[entries.series])
            if 2 * len(flowless := other[np.isnan(cell[0, slots[other]])]) > len(other):
                self.files_without_flow.update(self._file[entries.series[flowless]])


def _has_reading(flow_and_density: Floats) -> Flags:
    return ~(np.isnan(flow_and_density[0]) & np.isnan(flow_and_density[1]))


def _over_classes(quantity: str, last: Floats, slots: Ints, values: Floats, vehicles: Floats) -> Floats:
    """Flows add up, and weight the speeds. An occupancy that every class repeats is the loop's own."""

    def total(weights: np.ndarray) -> Floats:
        return np.where(np.isnan(last), np.nan, np.bincount(slots, weights, len(last)))

    if quantity == "speed_kmh":
        moving = np.where(values > 0, vehicles, 0)
        return total(values * moving) / np.where(total(moving) > 0, total(moving), np.nan)
    repeated = quantity not in ("count", "flow_vph") and (total(values != last[slots]) == 0)
    return np.where(total(values < 0) > 0, -1, np.where(repeated, last, total(values)))


def _occupancy_note(percent: np.ndarray) -> str:
    if percent.any() and not percent.all():
        reading = f"percent on {counted(int(percent.sum()), 'sensor')} and as a fraction on the others"
    else:
        reading = "percent" if percent.any() else "a fraction"
    return f"Occupancy is read as {reading}. To say which, call it occupancy_pct or occupancy_fraction."


def _is_percent(occupancy: Floats, flow_vph_a_lane: Floats, vehicle_length_km: float) -> Flags:
    """For each reading of a loop, what most of its first readings so far say."""
    moving = (flow_vph_a_lane > 0) & (occupancy > 0)
    crawling = moving & (flow_vph_a_lane * vehicle_length_km < CRAWL_KMH * occupancy)
    votes = np.where((occupancy > 1) | crawling, 1, -moving.astype(np.int8))
    votes[(occupancy > 100) | (np.cumsum(votes != 0) > DECIDING_READINGS)] = 0
    return np.cumsum(votes) > 0
