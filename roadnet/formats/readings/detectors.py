"""Read detector files into flows and densities by slot and cell."""

from collections import Counter
from pathlib import Path

import numpy as np

from roadnet.errors import InputError, name_some
from roadnet.formats.readings.health import Loop, Problem, screen
from roadnet.formats.readings.mapping import ColumnMapping
from roadnet.formats.readings.quantities import flow_and_density
from roadnet.formats.readings.samples import Request, Samples
from roadnet.formats.readings.sheet import Rows, Sheet, lay_out, wanted_rows
from roadnet.formats.readings.slots import in_slots
from roadnet.formats.readings.sources import gathered, read_samples
from roadnet.network import Network
from roadnet.readings import Readings
from roadnet.support.arrays import Floats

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
    rows, times, slot = in_slots(samples, rows, issues, notes)
    sheet = lay_out(rows, times)
    issues += sheet.issues
    loops = _loops(samples, rows, sheet, network, slot, vehicle_length_m, notes)
    flow, density = np.empty((2, len(times), len(loops)))
    for column, loop in enumerate(loops):
        absent = np.isnan(loop.flow_vph) & np.isnan(loop.density_vpkm) & ~sheet.explained[:, column]
        issues += loop.issue(Problem.GAP, absent, "there is no reading")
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
    rows: Rows,
    sheet: Sheet,
    network: Network,
    slot: int,
    vehicle_length_m: float,
    notes: list[str],
) -> list[Loop]:
    one_lane = [sensor in samples.cell_of for sensor in rows.sensors]
    lanes = np.where(one_lane, 1, network.lanes[network.positions(rows.cells)])
    flow, density = flow_and_density(sheet, lanes, slot, vehicle_length_m, notes)
    return [
        Loop(
            cell=cell,
            label=sensor.removeprefix(f"{cell}, ") if one_lane[column] else "",
            lanes=int(lanes[column]),
            times=sheet.times,
            slot_hours=slot / 3600,
            flow_vph=flow[:, column],
            density_vpkm=density[:, column],
        )
        for column, (sensor, cell) in enumerate(zip(rows.sensors, rows.cells, strict=True))
    ]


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
