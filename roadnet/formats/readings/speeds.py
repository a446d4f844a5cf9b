"""Read probe speeds by segment, each with the time at which it became available."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from roadnet.errors import InputError
from roadnet.formats.readings import clock
from roadnet.formats.readings.discovery import gathered, read_samples
from roadnet.formats.readings.health import MAX_SPEED_KMH, Defect
from roadnet.formats.readings.mapping import ColumnMapping
from roadnet.formats.readings.samples import ReadingOptions, Samples
from roadnet.formats.readings.segments import match_segments
from roadnet.formats.readings.slots import SensorRows, check_extent, lay_out, wanted_rows
from roadnet.network import Network
from roadnet.readings import HealthIssue, ProbeSpeeds


def read_speeds(
    path: Path | str,
    network: Network,
    *,
    mapping: ColumnMapping | None = None,
    day_first: bool | None = None,
    time_zone: str | None = None,
) -> ProbeSpeeds:
    """Read a speeds table or an INRIX or NPMRDS export, or a folder or zip of them.

    A detector export that has speeds will do as a stand-in.

    Parameters
    ----------
    path
        The file, folder or zip. The list of segments is found beside it.
    network
        The network to whose cells the segments are matched.
    mapping, day_first, time_zone
        As for `read_detectors`.
    """
    with gathered(Path(path)) as place:
        options = ReadingOptions(network=network, speeds=True, mapping=mapping, day_first=day_first)
        samples = read_samples(place, options)
        if "speed_kmh" not in samples.rows or samples.rows["time"].isna().all():
            raise InputError(f"{samples.source}: there are no speeds. Give a file that has some, or none.")
        ids = [samples.cell_of.get(sensor, sensor) for sensor in samples.rows["sensor"].unique()]
        segment_of, matching_notes = match_segments(ids, network, place, samples.source)
    rows, issues, notes = wanted_rows(samples, dict.fromkeys(segment_of.values()), time_zone)
    if not len(rows.times):
        raise InputError(f"{samples.source}: no row about {network.name} has a time. Fill the times in.")
    if set(rows.values) != {"speed_kmh"}:
        notes.append("The speeds are the loops' own, a stand-in for probe data that flatters the replay.")
    rows = _believable(_when_available(samples, rows, notes), issues)
    times = np.unique(rows.times)
    check_extent(len(times), rows)
    grid = lay_out(rows, times)
    speeds = pd.DataFrame(grid.values["speed_kmh"].T).groupby(list(rows.cells), sort=False).mean()
    return ProbeSpeeds(
        times=times,
        segments=tuple(speeds.index),
        speed_kmh=speeds.to_numpy(copy=True).T,
        segment_of={cell: segment for cell, segment in segment_of.items() if segment in speeds.index},
        simulated=samples.simulated,
        health=(*issues, *grid.issues),
        notes=(*samples.notes, *matching_notes, *notes),
    )


def _when_available(samples: Samples, rows: SensorRows, notes: list[str]) -> SensorRows:
    if samples.stamped_at_end:
        return rows
    slot = samples.slot_seconds or clock.slot_seconds(clock.first_gaps(rows.times, rows.sensor))
    slot = slot or clock.ASSUMED_SLOT_SECONDS
    notes.append(f"Each speed is used from the end of its period, {slot:,} s after its time stamp.")
    return replace(rows, times=rows.times + slot)


def _believable(rows: SensorRows, issues: list[HealthIssue]) -> SensorRows:
    speed = rows.values["speed_kmh"]
    issues += rows.issues(Defect.NEGATIVE, speed <= 0, "a speed of zero or less stands for no vehicle")
    issues += rows.issues(Defect.IMPOSSIBLE, speed > MAX_SPEED_KMH, f"it is over {MAX_SPEED_KMH} km/h")
    return replace(
        rows, values={"speed_kmh": np.where((speed > 0) & (speed <= MAX_SPEED_KMH), speed, np.nan)}
    )
