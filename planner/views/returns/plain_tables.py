"""The return as tables for programs: by cell and by count site. Their names and units never change."""

from typing import Any

import numpy as np
import pandas as pd

from planner.tasks.annual_return import AnnualReturn
from planner.views.count_sites import STATUS_TITLES, site_rows
from planner.views.units import Units
from roadnet.agency_attributes import with_attributes
from roadnet.counts import BAND_Z
from roadnet.formats.layers.geopackages import RESERVED_COLUMNS
from roadnet.matching import MATCHED

_DECIMALS = {"aadt": 0, "aadt_low": 0, "aadt_high": 0, "hour_30": 0, "am_volume": 0, "pm_volume": 0}
_DECIMALS |= {"two_way_hour_30": 0, "k_factor": 4, "two_way_k_factor": 4, "d_factor": 4}


def road_table(figures: AnnualReturn, units: Units = Units()) -> pd.DataFrame:
    """One row a cell: its `figures`, and then the agency's own columns. `units` may add a length in miles."""
    volumes, heavy, peaks = figures.estimate.volumes, figures.estimate.heavy, figures.peaks.cells
    network, table = volumes.network, volumes.table()
    # Programs may rely on the order of the first eight.
    table.insert(5, "name", network.names)
    table.insert(6, "road_class", network.road_class)
    table.insert(7, "length_km", network.length_km.round(4))
    table = table.assign(
        **({"length_mi": units.lengths(network.length_km).round(4)} if units.miles else {}),
        agency_class=network.reported_class,
        connector=network.connector,
        rests_on=figures.rests_on,
        **_basis(figures),
        heavy=np.round(heavy.share * table["aadt"], 1),
        heavy_low=np.floor(heavy.low).astype(int),
        heavy_high=np.minimum(np.ceil(heavy.high).astype(int), table["aadt_high"]),
        heavy_source=heavy.source,
        **{name: peaks[name].round().astype(int) for name in ("peak_hour", "am_peak", "pm_peak")},
        **{name: peaks[name].round(4) for name in ("k_factor", "two_way_k_factor", "d_factor")},
        peak_source=peaks["peak_source"].astype(str),
    )
    return with_attributes(table, network.attributes, avoid=RESERVED_COLUMNS)


def count_site_table(figures: AnnualReturn) -> pd.DataFrame:
    """One row a count site, those of the road file too: its average and band, its health and its peaks."""
    prepared, sites = figures.estimate.counts, site_rows(figures.estimate)
    used = prepared.counts
    own = np.flatnonzero(~pd.Index(used.sites).isin([*sites.index, *sites["part_of"]]))
    band = np.exp(BAND_Z * used.relative_error[own])
    columns = {
        "cells": [used.cells[at] for at in own],
        "aadt": used.aadt[own],
        "aadt_low": used.aadt[own] / band,
        "aadt_high": used.aadt[own] * band,
        "source": used.source[own],
        "status": MATCHED,
    }
    sites = pd.concat([sites, pd.DataFrame(columns, index=used.sites[own])])
    table = sites[["name", "cells", "lat", "lon", "aadt", "aadt_low", "aadt_high", "source"]].assign(
        cells=sites["cells"].map("+".join),
        **_basis(figures),
        counted_in=sites["year"].astype("Int64"),
        days_used=sites["days"].where(sites["days"] > 0).astype("Int64"),
        days_set_aside=prepared.annual.set_aside["site"].value_counts().astype("Int64"),
        status=sites["status"].map(STATUS_TITLES),
        reason=sites["reason"],
    )
    peaks = figures.peaks.sites.set_index("site").drop(columns=["year", "aadt"])
    table = table.join(peaks.rename(columns={"source": "peak_source"}))
    return table.round(_DECIMALS).reset_index(names="site")


def _basis(figures: AnnualReturn) -> dict[str, Any]:
    return {"year": lambda table: pd.array([figures.year] * len(table), "Int64"), "average": figures.average}
