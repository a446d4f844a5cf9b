"""A volume field that gives both carriageways of a divided road the same figure."""

from dataclasses import replace

import numpy as np

from roadnet.errors import Caution, counted
from roadnet.formats.networks.attributes.fields import TWO_WAY, RoadField
from roadnet.matching.carriageways import Carriageways
from roadnet.network import Network


def with_divided_totals(network: Network, field: RoadField, *, chosen: bool) -> Network:
    """Halve such a figure if the user has `chosen` the field as two-way. If nothing says, note the doubt."""
    aadt = network.counted_aadt
    if field.unit and not (chosen and field.unit == TWO_WAY):
        return network
    one, other = Carriageways(network).divided(np.flatnonzero(np.isfinite(aadt) & (network.lane == 0)))
    same = aadt[one] == aadt[other]
    if not len(halves := np.union1d(one[same], other[same])):
        return network
    found = f"On {counted(len(halves), 'cell')} of divided roads, both carriageways have the same volume"
    if field.unit:
        halved = aadt.copy()
        halved[halves] /= 2
        return replace(network, counted_aadt=halved, notes=(*network.notes, f"{found}, which is halved."))
    doubt = f"{found}. It is taken as each one's own; if it is their sum, say that its field is two-way."
    caution = Caution(doubt, f"fields=volume={field.column}:{TWO_WAY}", cells=network.cells[halves])
    return replace(network, notes=(*network.notes, caution))
