"""SUMO's induction loop (e1) output: an interval for each lane's loop, in seconds from the start."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from roadnet.errors import InputError
from roadnet.formats.files.contents import first_text
from roadnet.formats.files.kinds import Kind, kinds_in
from roadnet.formats.files.safe_xml import children
from roadnet.formats.readings.samples import ReadingOptions, Samples
from roadnet.formats.sumo_loops import read_sumo_loops
from roadnet.network import Network

NAME = "SUMO detector output"

START = np.datetime64("2000-01-01T00:00:00")
_NUMBERS = ("begin", "end", "flow", "occupancy", "speed")
_LONGEST_RUN_SECONDS = 1e9


def recognises(path: Path) -> bool:
    text = first_text(path).lstrip()
    return text.startswith("<") and bool(re.search(r"<detector[\s>/]", text))


def read(path: Path, options: ReadingOptions) -> Samples:
    loops, values = [], []
    for interval in children(path):
        loops.append(interval.get("id", ""))
        try:
            values.append([_number(interval.attrib[name]) for name in _NUMBERS])
        except (KeyError, ValueError) as error:
            raise InputError(
                f"{path.name}, interval {len(loops):,} (loop '{loops[-1]}'): it needs numbers for "
                f"{', '.join(_NUMBERS)}. Give the output of induction loops (e1)."
            ) from error
    if not loops:
        raise InputError(f"{path.name}: there are no intervals. Run the simulation for longer.")
    begin, end, flow, occupancy, speed = np.array(values).T
    if not 1 <= end[0] - begin[0] <= 86_400:
        raise InputError(f"{path.name}: an interval lasts {end[0] - begin[0]:g} s. Use a second to a day.")
    sensor_of, cell_of = _sensors(list(dict.fromkeys(loops)), path, options.network)
    rows = pd.DataFrame(
        {
            "time": START + np.round(begin).astype("timedelta64[s]"),
            "utc_offset": np.nan,
            "sensor": pd.Series(loops, dtype="str").map(sensor_of),
            "flow_vph": flow,
            "occupancy": occupancy / 100,
            "speed_kmh": np.where(speed > 0, speed * 3.6, np.nan),
        }
    )
    return Samples(
        source=path.name,
        rows=rows.dropna(subset="sensor"),
        cell_of=cell_of,
        slot_seconds=round(end[0] - begin[0]),
        simulated=True,
        notes=("SUMO's second 0 is shown as midnight on 2000-01-01.",),
    )


def _number(text: str) -> float:
    """SUMO can also write times as hours:minutes:seconds, with days in front."""
    parts = text.split(":")[::-1]
    value = sum(float(part) * unit for part, unit in zip(parts, (1, 60, 3600, 86_400), strict=False))
    if not abs(value) < _LONGEST_RUN_SECONDS:
        raise ValueError(text)
    return value


def _sensors(loops: list[str], path: Path, network: Network) -> tuple[dict[str, str], dict[str, str]]:
    """Each loop's sensor, and the cell of each sensor that is one lane. A lane's second loop is left out."""
    definitions = (file for file, kind in kinds_in(path.parent).items() if kind is Kind.SUMO_ADDITIONAL)
    defined = {loop.name: loop for file in definitions for loop in read_sumo_loops(file)}
    sensor_of: dict[str, str] = {}
    cell_of: dict[str, str] = {}
    for name in loops:
        station, _, lane = name.rpartition("_")
        if name in network.index:
            sensor_of[name] = name
            continue
        if name in defined and station not in network.index:
            station, lane = defined[name].edge, defined[name].lane.rpartition("_")[2]
        sensor = f"{station}, lane {lane}" if station else name
        if sensor not in cell_of:
            sensor_of[name], cell_of[sensor] = sensor, station or name
    return sensor_of, cell_of
