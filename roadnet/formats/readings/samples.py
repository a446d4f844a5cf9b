"""What every format of readings is first turned into: one row a sensor and time, in our units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from roadnet.errors import InputError
from roadnet.formats.readings.mapping import ColumnMapping
from roadnet.network import Network

QUANTITIES = ("flow_vph", "count", "density_vpkm", "occupancy", "raw_occupancy", "speed_kmh")
FLAGS = ("imputed", "failed", "partial")
# PeMS fills in the lanes that did not report. With most of them reporting, the total is still a reading.
IMPUTED_UP_TO_PERCENT = 50


@dataclass(frozen=True, kw_only=True)
class ReadingOptions:
    """What the caller knows and wants. `speeds` is True when probe speeds are being read."""

    network: Network
    speeds: bool = False
    mapping: ColumnMapping | None = None
    day_first: bool | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Samples:
    """Readings in the file's own order.

    Attributes
    ----------
    rows
        `time`, `utc_offset`, `sensor`, and any of `QUANTITIES` and `FLAGS`. `occupancy` is a fraction;
        `raw_occupancy` may be that or a percentage.
    cell_of
        Where the sensors are single lanes' loops, the cell of each. Otherwise a sensor is a cell or segment.
    slot_seconds
        None if only the times can tell.
    stamped_at_end
        Whether `time` is the end of the period measured, when the value became available.
    """

    source: str
    rows: pd.DataFrame
    cell_of: Mapping[str, str] = field(default_factory=dict)
    slot_seconds: int | None = None
    stamped_at_end: bool = False
    simulated: bool = False
    notes: tuple[str, ...] = ()


def end_to_end(parts: Sequence[Samples], source: str) -> Samples:
    """Join files that hold other days or other sensors."""
    if len(parts) == 1:
        return parts[0]
    if len({(part.slot_seconds, part.stamped_at_end) for part in parts}) > 1:
        raise InputError(f"{source}: its files have different slot lengths. Give one kind at a time.")
    rows = pd.concat([part.rows for part in parts], ignore_index=True)
    return _joined(parts, rows, source)


def side_by_side(parts: Sequence[Samples]) -> Samples:
    """Join files that hold other quantities of the same readings."""
    if len(parts) == 1:
        return parts[0]
    keys = ["time", "utc_offset", "sensor", "repeat"]
    stacked = pd.concat(
        [part.rows.assign(repeat=part.rows.groupby(keys[:3], dropna=False).cumcount()) for part in parts]
    )
    how = {name: "max" if name in FLAGS else "first" for name in stacked if name not in keys}
    rows = stacked.groupby(keys, sort=False, dropna=False).agg(how).reset_index().drop(columns="repeat")
    return _joined(parts, rows, parts[0].source)


def is_imputed(observed_percent: pd.Series) -> np.ndarray:
    return (observed_percent <= IMPUTED_UP_TO_PERCENT).to_numpy()


def _joined(parts: Sequence[Samples], rows: pd.DataFrame, source: str) -> Samples:
    return replace(
        parts[0],
        source=source,
        rows=rows,
        cell_of={loop: cell for part in parts for loop, cell in part.cell_of.items()},
        notes=tuple(dict.fromkeys(note for part in parts for note in part.notes)),
    )
