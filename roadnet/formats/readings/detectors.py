"""Read detector files into flows and densities by slot and cell."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from roadnet.arrays import Floats, Times
from roadnet.errors import InputError, counted, name_some
from roadnet.formats.readings import clock
from roadnet.formats.readings.mapping import ColumnMapping
from roadnet.formats.readings.occupancy import is_percent
from roadnet.formats.readings.samples import Request, Samples
from roadnet.formats.readings.sheet import Rows, Sheet, check_extent, lay_out, wanted_rows
from roadnet.formats.readings.sources import gathered, read_samples
from roadnet.health import Loop, Problem, issue_at, screen
from roadnet.network import Network
from roadnet.readings import HealthIssue, Readings

VEHICLE_LENGTH_M = 6.4


def read_detectors(
    path: Path | str,
    network: Network,
    *,
    vehicle_length_m: float = VEHICLE_LENGTH_M,
    mapping: ColumnMapping | None = None,
    day_first: bool | None = None,
    time_zone: str | None = None,
    hindsight_until: np.datetime64 | None = None,
) -> Readings:
    """Read a detector file in any known format, or a folder or zip of them.

    Readings that cannot be believed are left out, and listed in the result's `health`.

    Parameters
    ----------
    vehicle_length_m
        The mean length of a vehicle plus the loop's, which turns occupancy into density.
    mapping
        The columns and units of a table in no known format.
    day_first
        Settles dates such as 01/02/2024.
    time_zone
        The road's zone, such as "Europe/Paris". Times that state an offset are moved to it.
    hindsight_until
        The end of the history. A loop found dead or stuck by then is left out from when the fault began.
    """
    if not 1 <= vehicle_length_m <= 30:
        raise InputError(f"A vehicle length of {vehicle_length_m:g} m is not from 1 to 30. Try 6.4.")
    with gathered(Path(path)) as place:
        samples = read_samples(place, Request(network=network, mapping=mapping, day_first=day_first))
    rows, issues, notes = wanted_rows(samples, network.index, time_zone)
    if not len(rows.times):
        raise _nothing_usable(samples, network)
    slot = _slot_seconds(samples, rows, notes)
    rows = replace(rows, times=clock.on_grid(rows.times, slot) - slot * samples.stamped_at_end)
    times = _slots(rows, slot, issues)
    sheet = lay_out(rows, times)
    lanes = np.where(
        [loop in samples.cell_of for loop in rows.sensors], 1, network.lanes[network.positions(rows.cells)]
    )
    flow, density = _flow_and_density(sheet, lanes, slot, vehicle_length_m, notes)
    issues += sheet.issues
    for column, (sensor, cell) in enumerate(zip(rows.sensors, rows.cells, strict=True)):
        loop = Loop(
            cell=cell,
            label=sensor.removeprefix(f"{cell}, ") if sensor in samples.cell_of else "",
            lanes=int(lanes[column]),
            times=times,
            slot_hours=slot / 3600,
            flow_vph=flow[:, column],
            density_vpkm=density[:, column],
        )
        absent = np.isnan(loop.flow_vph) & np.isnan(loop.density_vpkm) & ~sheet.explained[:, column]
        issues += loop.issue(Problem.GAP, absent, "there is no reading")
        if not samples.simulated:
            flow[:, column], density[:, column], found = screen(loop, hindsight_until=hindsight_until)
            issues += found
    cells, first_loops = _cells(rows)
    scale = _lane_shares(samples, rows, network, notes)
    return Readings(
        times=times,
        slot_hours=slot / 3600,
        cells=cells,
        flow_vph=np.add.reduceat(flow, first_loops, axis=1) * scale,
        density_vpkm=np.add.reduceat(density, first_loops, axis=1) * scale,
        simulated=samples.simulated,
        health=tuple(issues),
        notes=(*samples.notes, *notes),
    )


def _nothing_usable(samples: Samples, network: Network) -> InputError:
    ids = samples.rows["sensor"][samples.rows["time"].notna()].unique()
    if not any(ids):
        return InputError(f"{samples.source}: there are no readings. Add rows with a time and a cell.")
    return InputError(
        f"{samples.source}: none of its ids, such as {name_some(ids[:3])}, is a cell of {network.name}, "
        f"whose ids are like {name_some(network.cells[:3])}. Load the network that these readings are from."
    )


def _slot_seconds(samples: Samples, rows: Rows, notes: list[str]) -> int:
    if samples.slot_seconds:
        return samples.slot_seconds
    gaps = clock.first_gaps(rows.times, rows.sensor)
    slot = clock.slot_seconds(gaps)
    if slot is None and "count" in rows.values and "flow_vph" not in rows.values:
        raise InputError(
            f"{rows.source}: no cell has two times, so the period of a count is unknown. Give flow_vph."
        )
    if slot is None:
        notes.append("No cell has two times, so a slot is taken to last 5 minutes.")
        return clock.ASSUMED_SLOT_SECONDS
    # Counts over a longer period would pass for heavier traffic.
    shortest = gaps.groupby("sensor")["seconds"].agg(["min", "size"])
    slower = shortest.index[(shortest["min"] > 1.5 * slot) & (shortest["size"] >= 6)]
    if "count" in rows.values and len(slower):
        raise InputError(
            f"{rows.source}: {name_some(rows.sensors[at] for at in slower)} report less often than every "
            f"{slot} s, as the others do. Give flow_vph instead of counts, or use one slot length."
        )
    _refuse_faster(rows, slot)
    return slot


def _refuse_faster(rows: Rows, slot: int) -> None:
    """Several readings in most slots of a sensor cannot be put down to a late clock."""
    stamps = np.unique(rows.times)
    if not (np.diff(stamps).astype(np.int64) < slot / 2 + 1).any():
        return
    order = np.lexsort((rows.times, rows.sensor))
    gaps = np.diff(rows.times[order]).astype(np.int64)
    quick = (gaps > 0) & (gaps <= slot / 2) & (np.diff(rows.sensor[order]) == 0)
    if (runs := np.convolve(quick, np.ones(6), mode="valid") >= 6).any():
        first = order[runs.argmax()]
        raise InputError(
            f"{rows.source}: slots last {slot} s, but '{rows.sensors[rows.sensor[first]]}' reports every "
            f"{gaps[runs.argmax()]} s from {rows.times[first]}. Give each slot length a file of its own."
        )


def _slots(rows: Rows, slot: int, issues: list[HealthIssue]) -> Times:
    distinct, spans, skipped = clock.filled(rows.times, slot)
    check_extent(int(spans.sum()), rows)
    for start in skipped:
        hour = np.arange(start, start + clock.HOUR, slot)
        issues.append(issue_at("", Problem.CLOCK_CHANGE, hour, "the clock went forward, so no slots exist"))
    return np.repeat(distinct - (np.cumsum(spans) - spans) * slot, spans) + np.arange(spans.sum()) * slot


def _flow_and_density(
    sheet: Sheet, lanes: np.ndarray, slot: int, vehicle_length_m: float, notes: list[str]
) -> tuple[Floats, Floats]:
    values, length_km = sheet.values, vehicle_length_m / 1000
    flow, density = (
        values.get(name, np.full(sheet.explained.shape, np.nan)) for name in ("flow_vph", "density_vpkm")
    )
    if "count" in values:
        flow = np.where(np.isnan(flow), values["count"] * (3600 / slot), flow)
    occupancy = values.get("occupancy")
    if (raw := values.get("raw_occupancy")) is not None:
        percent = is_percent(raw, flow / lanes, length_km)
        guessed = np.where(percent, raw / 100, raw)
        occupancy = guessed if occupancy is None else np.where(np.isnan(occupancy), guessed, occupancy)
        notes.append(_occupancy_note(percent[-1][(raw > 0).any(axis=0)]))
    if occupancy is not None:
        # Infinity leaves a share above the whole for the health check to list.
        derived = np.where(occupancy > 1, np.inf, occupancy * lanes / length_km)
        density = np.where(np.isnan(density), derived, density)
        notes.append(f"Density is occupancy over a vehicle length of {vehicle_length_m:g} m.")
    elif "density_vpkm" not in values and (speed := values.get("speed_kmh")) is not None:
        density = flow / np.where((speed > 0) & (flow >= 0), speed, np.nan)
        notes.append("Density is flow over the detectors' own speed.")
    return flow, density


def _occupancy_note(percent: np.ndarray) -> str:
    if percent.any() and not percent.all():
        reading = f"percent on {counted(int(percent.sum()), 'sensor')} and as a fraction on the others"
    else:
        reading = "percent" if percent.any() else "a fraction"
    return f"Occupancy is read as {reading}. To say which, call it occupancy_pct or occupancy_fraction."


def _cells(rows: Rows) -> tuple[tuple[str, ...], list[int]]:
    """The cells, and the column of each one's first loop."""
    firsts = [at for at, cell in enumerate(rows.cells) if at == 0 or cell != rows.cells[at - 1]]
    return tuple(rows.cells[at] for at in firsts), firsts


def _lane_shares(samples: Samples, rows: Rows, network: Network, notes: list[str]) -> Floats:
    """What to multiply a cell's total by, where only some of its lanes have loops."""
    loops, by_lane = Counter(rows.cells), set(samples.cell_of.values())
    scale = {
        cell: max(network.lanes[network.index[cell]] / count, 1) if cell in by_lane else 1
        for cell, count in loops.items()
    }
    if partial := [cell for cell in scale if scale[cell] > 1]:
        notes.append(f"Some lanes of {name_some(partial)} have no loop, and are taken to be like the others.")
    return np.array(list(scale.values()), dtype=float)
