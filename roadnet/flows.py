"""Steady flows: what the inflows and splitting ratios imply on every cell, and the most that it can carry."""

from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import diags_array, eye_array
from scipy.sparse.linalg import SuperLU, splu

from roadnet.checks import require_sound
from roadnet.errors import Caution, counted
from roadnet.network import Network
from roadnet.support.arrays import Floats, filled
from roadnet.typical_traffic import typical_flow_vph, typical_speed_kmh

_expected: WeakKeyDictionary[Network, Floats] = WeakKeyDictionary()
# No lane carries this in an hour, nor any road whose lanes are unknown that.
MOST_A_LANE_VPH, MOST_A_ROAD_VPH = 3_000, 20_000
BUSY_HOURS = 16


def propagation(network: Network) -> SuperLU:
    """The sparse LU of I − Rᵀ. Its `solve` turns vehicles added on cells into flows on all cells."""
    require_sound(network)
    return splu((eye_array(len(network)) - network.splitting_ratios.T).tocsc())


def entry_inflows(network: Network) -> Floats:
    """The paper's λ in veh/h, on any cell. An entry with none given has a guess from lanes and road class."""
    inflows = np.nan_to_num(network.inflow_vph)
    unknown = network.entries[np.isnan(network.inflow_vph[network.entries])]
    inflows[unknown] = typical_flow_vph(network.road_class[unknown], network.lanes[unknown])
    return inflows


def inner_inflows(network: Network) -> Floats:
    """The veh/h that set off along each cell that is not an entry."""
    inflows = np.nan_to_num(network.inflow_vph)
    inflows[network.entries] = 0
    return inflows


def expected_flows(network: Network) -> Floats:
    """Each cell's mean flow in veh/h, from the inflows and splitting ratios just as they stand.

    Parameters
    ----------
    network
        It must be sound.
    """
    if (flows := _expected.get(network)) is None:
        flows = _expected[network] = np.maximum(propagation(network).solve(entry_inflows(network)), 0)
    return flows.copy()


def carried_flows(network: Network, inflows: Floats) -> Floats:
    """The flows from `inflows`, even on a network with faults: a slight leak keeps a closed loop solvable."""
    ratios = network.splitting_ratios
    leaky = diags_array((1 - 1e-9) / np.maximum(ratios.sum(axis=1), 1)) @ ratios
    return splu((eye_array(len(network)) - leaky.T).tocsc()).solve(inflows)


def free_flow_speeds(network: Network) -> Floats:
    """Each cell's speed in km/h on an empty road: as given, else guessed from its road class."""
    return filled(network.speed_kmh, typical_speed_kmh(network.road_class))


def most_vph(network: Network) -> Floats:
    """The flow on each cell beyond which a figure is not to be believed."""
    most = np.where(network.lanes_known, MOST_A_LANE_VPH * network.lanes, MOST_A_ROAD_VPH)
    # Travel models load a link well past its capacity.
    return np.fmax(most, 4 * network.capacity_vph)


def impossible_traffic(network: Network) -> list[str]:
    """Warn of hourly or daily traffic that is past belief: the sign of a wrong unit or period."""
    most = most_vph(network)
    inflows = np.nan_to_num(network.inflow_vph)
    hourly = carried_flows(network, inflows) if inflows.any() else inflows
    daily = np.fmax(network.counted_aadt, network.forecast_aadt)
    notes: list[str] = []
    for traffic, limit, unit, doubt in (
        (hourly, most, "veh/h", "for one hour, not a day or a year"),
        (daily, BUSY_HOURS * most, "vehicles a day", "for one day and one direction"),
    ):
        if len(over := np.flatnonzero(traffic > limit)):
            worst = over[np.argmax((traffic / limit)[over])]
            text = (
                f"The traffic exceeds what a road can carry on {counted(len(over), 'cell')}: "
                f"'{network.cells[worst]}' would have {traffic[worst]:,.0f} {unit}. "
                f"Check that the file's volumes or trips are {doubt}."
            )
            notes.append(Caution(text, cells=network.cells[over]))
    return notes
