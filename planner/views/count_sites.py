"""An estimate's count sites, as rows for a table and as points for the map."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from planner.tasks.estimate import Estimate
from planner.views.layers import Markers, Overlay, Points
from planner.views.palette import DISAGREEING, EXISTING_SITE, ORANGE, RED, Symbol
from roadnet.counts import BAND_Z
from roadnet.matching import DOUBTFUL, MATCHED, UNMATCHED

DISAGREES, NO_AVERAGE = "disagrees", "no average"
# The gravest first.
STATUS_TITLES = {
    UNMATCHED: "On no road",
    NO_AVERAGE: "No usable day",
    DOUBTFUL: "Road in doubt",
    DISAGREES: "Disagrees",
    MATCHED: "Used",
}
_LOOKS = {
    DISAGREES: ("Count that disagrees", DISAGREEING),
    DOUBTFUL: ("Count whose road is in doubt", Symbol("triangle-up", ORANGE, 15)),
    NO_AVERAGE: ("Count with no usable day", Symbol("square", RED, 11, hollow=True)),
    UNMATCHED: ("Count on no road", Symbol("x", RED, 13)),
}
_CROWD = 150


def site_rows(result: Estimate) -> pd.DataFrame:
    """One row a site of the counts, indexed by its id: its match, its annual average, and any doubt."""
    prepared = result.counts
    rows = prepared.matches.drop(columns="aadt").merge(prepared.annual.table, on="site", how="left")
    lacking = rows["aadt"].isna() & (rows["status"] != UNMATCHED)
    rows.loc[lacking, ["status", "reason"]] = NO_AVERAGE, "has no count that gives an annual average"
    odd = disagreements(result)
    reason = rows["part_of"].where(rows["part_of"] != "", rows["site"]).map(odd["reason"])
    disagreeing = reason.notna() & (rows["status"] == MATCHED)
    rows.loc[disagreeing | (rows["excess"] > 0), "status"] = DISAGREES
    rows.loc[disagreeing, "reason"] = reason[disagreeing].astype(str)
    return rows.set_index("site")


def disagreements(result: Estimate) -> pd.DataFrame:
    """The `cell`, `aadt` and `reason` of each count that disagrees, by id; the road file's own too."""
    check = result.volumes.check
    found = check.disagreements().itertuples() if check else ()
    rows = dict(_overruled(result)) | {
        row.site: (
            row.cell,
            row.counted,
            f"is far from the {row.low:,.0f} to {row.high:,.0f} that others suggest",
        )
        for row in found
    }
    return pd.DataFrame(list(rows.values()), index=list(rows), columns=["cell", "aadt", "reason"])


def problem_rows(result: Estimate) -> pd.DataFrame:
    """The rows of `site_rows` that need a look, the gravest first, and the road file's that disagree."""
    sites, odd, network = site_rows(result), disagreements(result), result.volumes.network
    own = odd[~odd.index.isin([*sites.index, *sites["part_of"]])]
    own = own.assign(
        status=DISAGREES,
        name=network.names[network.positions(own["cell"])],
        cells=own["cell"].map(lambda cell: (cell,)),
    )
    rows = pd.concat([sites[sites["status"] != MATCHED], own])
    return rows.iloc[np.argsort(pd.Index(STATUS_TITLES).get_indexer(pd.Index(rows["status"])), kind="stable")]


def count_layers(result: Estimate, sites: pd.DataFrame) -> list[Overlay]:
    """The `sites`, rows of `site_rows`, as points to drag. Counts with no point are marked on their cell."""
    network, used = result.volumes.network, result.counts.counts
    placed = sites[sites["lat"].notna() & network.geographic & network.has_geometry]
    plain = Symbol("circle", EXISTING_SITE, 10 if len(used) < _CROWD else 6, hollow=True)
    layers: list[Overlay] = []
    for status, (label, symbol) in {MATCHED: ("Count", plain), **_LOOKS}.items():
        rows = placed[placed["status"] == status]
        facts = [_fact(aadt, reason) for aadt, reason in zip(rows["aadt"], rows["reason"], strict=True)]
        layers.append(Points(label, rows[["lon", "lat"]].to_numpy(), symbol, list(rows.index), facts, True))
    shown = {*placed.index, *placed["part_of"]}
    odd = disagreements(result).drop(list(shown), errors="ignore")
    skipped = shown.union(odd.index)
    others = [cells[0] for site, cells in zip(used.sites, used.cells, strict=True) if site not in skipped]
    return [
        Markers("Counted road", others, plain),
        Markers("Counted road that disagrees", list(odd["cell"]), DISAGREEING),
        *layers,
    ]


def _overruled(result: Estimate) -> Iterator[tuple[str, tuple[str, float, str]]]:
    """The counts that gave way to the balance by more than their own error explains."""
    volumes, counts = result.volumes, result.counts.counts
    yielded = set(volumes.network.cells[volumes.yielded])
    for site, cells, aadt, error in zip(
        counts.sites, counts.cells, counts.aadt, counts.relative_error, strict=True
    ):
        if yielded.issuperset(cells):
            balanced = volumes.aadt[volumes.network.positions(cells)].sum()
            if abs(np.log1p(balanced) - np.log1p(aadt)) > BAND_Z * error:
                yield site, (cells[0], aadt, f"gives way to {balanced:,.0f}, so that the traffic balances")


def _fact(aadt: float, reason: str) -> str:
    return " ".join([f"{aadt:,.0f} veh/day."] * bool(np.isfinite(aadt)) + [f"It {reason}."] * bool(reason))
