"""Whether counts can belong to the roads that they were matched to."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import shapely

from roadnet.geometry import KM_PER_DEGREE
from roadnet.matching.points import DAYTIME_HOURS
from roadnet.matching.sites import ANOTHER_AREA_M, UNMATCHED, match_sites, summed_cells
from roadnet.network import Network
from roadnet.support.arrays import Floats
from roadnet.typical_traffic import TYPICAL, typical_flow_vph

# With a greater share of unknown cell ids, the known ones may be so by chance.
FOREIGN_SHARE = 0.25
# In eight cities, counts rank with class and lanes by 0.52 or more; on another city's ids, by 0.15 at most.
LEAST_CORRELATION = 0.25
_ENOUGH_SITES, _ENOUGH_VARIETY, _FEW_IDS = 40, 0.5, 10
# Six times a class's typical day, which about one in a thousand of those cities' counts passes.
_TIMES_TYPICAL, _ANY_STREET_AADT = 6, 15_000


def most_aadt_by_class(network: Network) -> Floats:
    """The vehicles a day beyond which each cell's count is in doubt; infinite if its class is unknown.

    Parameters
    ----------
    network
        A cell whose lanes are a guess is allowed two.
    """
    lanes = np.where(network.lanes_known, network.lanes, np.maximum(network.lanes, 2))
    most = _TIMES_TYPICAL * DAYTIME_HOURS * typical_flow_vph(network.road_class, lanes)
    return np.where(np.isin(network.road_class, list(TYPICAL)), np.maximum(most, _ANY_STREET_AADT), np.inf)


def why_elsewhere(sites: pd.DataFrame, network: Network) -> str:
    """Why the sites belong to other roads; "" if some lie on or near these, or if none says where it is.

    Parameters
    ----------
    sites
        The table of `CountRecords`.
    network
        A point near its roads may still be dragged onto one.
    """
    by_id = sites[sites["cell"] != ""]
    points = sites[(sites["cell"] == "") & sites["lat"].notna()]
    west, south, east, north = shapely.total_bounds(network.geometry)
    margin = ANOTHER_AREA_M / 1000 / KM_PER_DEGREE
    near = points["lon"].between(west - margin, east + margin)
    near &= points["lat"].between(south - margin, north + margin)
    if (network.geographic and near.any()) or (by_id.empty and points.empty):
        return ""
    matches = match_sites(pd.concat([by_id, points.head(1)]), network)
    if (matches["status"] != UNMATCHED).any():
        return ""
    first = matches.iloc[0]
    return f"No count lies on {network.name}. Site '{first['site']}' {first['reason']}."


def why_by_chance(sites: pd.DataFrame, aadt: Mapping[str, float], network: Network) -> str:
    """Why the cell ids that the network has seem to be another network's too; "" if they do not.

    Parameters
    ----------
    sites
        The table of `CountRecords`.
    aadt
        Each site's daily volume. Only their order matters.
    network
        Its busy roads should have the high counts.
    """
    named = sites[sites["cell"] != ""]
    cells = [summed_cells(ids, network) for ids in named["cell"]]
    ids = {cell for some in cells for cell in some}
    unknown = len(ids - network.index.keys())
    flow = dict(zip(network.cells, typical_flow_vph(network.road_class, network.lanes), strict=True))
    pairs = pd.DataFrame(
        {
            "typical": [sum(flow.get(cell, np.nan) for cell in some) for some in cells],
            "aadt": named["site"].map(aadt).to_numpy(dtype=float),
        }
    ).dropna()
    varied = len(pairs) >= _ENOUGH_SITES and np.log(pairs["typical"]).std() > _ENOUGH_VARIETY
    varied = varied and pairs["aadt"].nunique() > 1
    # Spearman's, which pandas would spend a second importing.
    ranks = pairs.rank()
    correlation = ranks["typical"].corr(ranks["aadt"]) if varied and network.road_class.any() else np.nan
    chance = "If the counts were made for another network, their ids match by chance, and volumes are wrong."
    if correlation < LEAST_CORRELATION:
        return f"The counts are as high on the small roads of {network.name} as on its large ones. {chance}"
    many = unknown > min(max(FOREIGN_SHARE * len(ids), _FEW_IDS), len(ids) / 2)
    if many and unknown < len(ids) and np.isnan(correlation):
        return f"The network lacks {unknown / len(ids):.0%} of the cells that the counts name. {chance}"
    return ""
