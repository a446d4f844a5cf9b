"""A first look at a file of readings, from which a page can offer a column mapping."""

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from roadnet.formats.readings import sumo_e1
from roadnet.formats.readings.mapping import MEASURES, ColumnMapping, mapping_of
from roadnet.formats.readings.samples import Request
from roadnet.formats.readings.sources import find_files, first_rows, gathered
from roadnet.formats.tables import Table, column_key
from roadnet.network import Network

_HINTS = {"flow": ("flow", "vol", "count", "veh"), "density": ("dens", "occ"), "speed": ("speed", "spd")}


@dataclass(frozen=True, eq=False)
class Preview:
    """`format` is "" if the file needs a mapping. `mapping` is a guess for the planner to correct."""

    source: str
    format: str
    rows: pd.DataFrame
    mapping: ColumnMapping

    @property
    def headings(self) -> tuple[str, ...]:
        return tuple(self.rows.columns)


def preview_readings(path: Path | str, network: Network, *, speeds: bool = False, rows: int = 8) -> Preview:
    """Look at the first rows of a file of detector readings or, with `speeds`, of probe speeds."""
    request = Request(network=network, speeds=speeds)
    with gathered(Path(path)) as place:
        found, (file, *_) = find_files(place, request)
        if found is sumo_e1:
            return Preview(file.name, sumo_e1.NAME, pd.DataFrame(), ColumnMapping())
        head = first_rows(file, request, rows)
    return Preview(head.source, found.NAME if found else "", head.frame, _guess(head, network))


def _guess(head: Table, network: Network) -> ColumnMapping:
    mapping = mapping_of(head)
    columns = dict(head.frame.items())
    dated = [name for name, values in columns.items() if values.str.match(r"\d+[-/.]\d+[-/.]\d+").any()]
    if dated and mapping.time not in dated and not mapping.date:
        mapping = replace(mapping, time=str(dated[0]))
    if not mapping.cell and not any(heading in network.index for heading in head.headings):
        known = {
            str(name): sum(value in network.index for value in values) for name, values in columns.items()
        }
        mapping = replace(mapping, cell=max(known, key=known.__getitem__, default=None))
    for measure in MEASURES:
        hinted = [name for name in head.headings if any(hint in column_key(name) for hint in _HINTS[measure])]
        if hinted and not getattr(mapping, measure):
            mapping = replace(mapping, **{measure: hinted[0]})  # type: ignore[arg-type]
            if measure == "density" and "occ" in column_key(hinted[0]):
                mapping = replace(mapping, density_unit="occupancy, either")
    return mapping
