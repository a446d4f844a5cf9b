"""Read detector files into flows and densities by slot and cell. No guess of a unit reads ahead."""

from collections import Counter
from pathlib import Path

import numpy as np

from roadnet.errors import InputError, counted, name_some
from roadnet.formats.readings.discovery import gathered, read_samples
from roadnet.formats.readings.health import Defect, Loop, screen
from roadnet.formats.readings.mapping import ColumnMapping
from roadnet.formats.readings.samples import ReadingOptions, Samples
from roadnet.formats.readings.slots import SensorGrid, SensorRows, in_slots, lay_out, wanted_rows
from roadnet.network import Network
from roadnet.readings import Readings
from roadnet.support.arrays import Flags, Floats

VEHICLE_LENGTH_M = 6.4
DECIDING_READINGS = 15
# The two readings of one number imply speeds a hundred times apart: under this, or over 400 km/h.
CRAWL_KMH = 4.0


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
    path
        The file, folder or zip. Lists of detectors are found beside it.
    network
        Rows about other cells than this network's are left out.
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
        samples = read_samples(place, ReadingOptions(network=network, mapping=mapping, day_first=day_first))
    rows, issues, notes = wanted_rows(samples, network.index, time_zone)
    if not len(rows.times):
        raise _nothing_usable(samples, network)
    rows, times, slot = in_slots(samples, rows, issues, notes)
    grid = lay_out(rows, times)
    issues += grid.issues
    loops = _loops(samples, rows, grid, network, slot, vehicle_length_m, notes)
    flow, density = np.empty((2, len(times), len(loops)))
    for column, loop in enumerate(loops):
        absent = np.isnan(loop.flow_vph) & np.isnan(loop.density_vpkm) & ~grid.explained[:, column]
        issues += loop.issue(Defect.GAP, absent, "there is no reading")
        flow[:, column], density[:, column], found = (
            (loop.flow_vph, loop.density_vpkm, [])
            if samples.simulated
            else screen(loop, hindsight_until=hindsight_until)
        )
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


def _loops(
    samples: Samples,
    rows: SensorRows,
    grid: SensorGrid,
    network: Network,
    slot: int,
    vehicle_length_m: float,
    notes: list[str],
) -> list[Loop]:
    one_lane = [sensor in samples.cell_of for sensor in rows.sensors]
    lanes = np.where(one_lane, 1, network.lanes[network.positions(rows.cells)])
    flow, density = flow_and_density(grid, lanes, slot, vehicle_length_m, notes)
    return [
        Loop(
            cell=cell,
            label=sensor.removeprefix(f"{cell}, ") if one_lane[column] else "",
            lanes=int(lanes[column]),
            times=grid.times,
            slot_hours=slot / 3600,
            flow_vph=flow[:, column],
            density_vpkm=density[:, column],
        )
        for column, (sensor, cell) in enumerate(zip(rows.sensors, rows.cells, strict=True))
    ]


def _cells(rows: SensorRows) -> tuple[tuple[str, ...], list[int]]:
    """The cells, and the column of each one's first loop."""
    firsts = [at for at, cell in enumerate(rows.cells) if at == 0 or cell != rows.cells[at - 1]]
    return tuple(rows.cells[at] for at in firsts), firsts


def _lane_shares(samples: Samples, rows: SensorRows, network: Network, notes: list[str]) -> Floats:
    """What to multiply a cell's total by, where only some of its lanes have loops."""
    loops, by_lane = Counter(rows.cells), set(samples.cell_of.values())
    scale = {
        cell: max(network.lanes[network.index[cell]] / count, 1) if cell in by_lane else 1
        for cell, count in loops.items()
    }
    if partial := [cell for cell in scale if scale[cell] > 1]:
        notes.append(f"Some lanes of {name_some(partial)} have no loop, and are taken to be like the others.")
    return np.array(list(scale.values()), dtype=float)


def flow_and_density(
    grid: SensorGrid, lanes: np.ndarray, slot: int, vehicle_length_m: float, notes: list[str]
) -> tuple[Floats, Floats]:
    """Both as times by sensors, each from the most direct measure that a reading has."""
    values, length_km = grid.values, vehicle_length_m / 1000
    flow, density = (
        values.get(name, np.full(grid.explained.shape, np.nan)) for name in ("flow_vph", "density_vpkm")
    )
    if "count" in values:
        flow = np.where(np.isnan(flow), values["count"] * (3600 / slot), flow)
    occupancy = values.get("occupancy")
    if (raw := values.get("raw_occupancy")) is not None:
        percent = _is_percent(raw, flow / lanes, length_km)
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


def _is_percent(occupancy: Floats, flow_vph_a_lane: Floats, vehicle_length_km: float) -> Flags:
    """For each reading, times by sensors, what most of its sensor's first readings so far say."""
    moving = (flow_vph_a_lane > 0) & (occupancy > 0)
    crawling = moving & (flow_vph_a_lane * vehicle_length_km < CRAWL_KMH * occupancy)
    votes = np.where((occupancy > 1) | crawling, 1, -moving.astype(np.int8))
    votes[(occupancy > 100) | (np.cumsum(votes != 0, axis=0) > DECIDING_READINGS)] = 0
    return np.cumsum(votes, axis=0) > 0
