"""Daily volumes against real counts in four cities, each scored with weights learnt from the other three.

Run all parts, or name some: python -m benchmarks.volumes [estimate] [place] [speed]
`learn` rewrites the weights that Loopwise ships, from all four cities.
"""

import json
import sys
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cache, partial

import numpy as np
import pandas as pd

from benchmarks.harness import DATA, isolated, print_table, timed
from flowmodel import DAY_HOURS, VolumeModel, estimate_volumes, volume_model
from flowmodel.volumes.evidence import Evidence, Sections
from flowmodel.volumes.fitting import MOST_COUNTS, fit_weights
from flowmodel.volumes.kriging import tempered_noise
from flowmodel.volumes.prior import Description, Prior
from flowmodel.volumes.weights import LEARNT_FILE, NEUTRAL, Weights
from placement import Constraints, place_for_volumes, volume_errors
from placement.robust import plan_sensors
from roadnet import expected_flows, read_network
from roadnet.counts import Counts
from roadnet.support.arrays import Floats

CITIES = ("roanoke", "paris", "toulouse", "stockholm")
DRAWS = 5
LEAST_AADT = 50
# A whole city's counts may move the sizes farther than a user's few.
LEARNING_FREEDOM = 1.7
# How far the slopes common to all cities may lie from the neutral ones.
POOLED_DOUBT = 0.15


@dataclass(frozen=True, eq=False)
class City:
    roads: Description
    rows: pd.DataFrame

    @property
    def sites(self) -> pd.DataFrame:
        sites = self.rows.drop_duplicates("site")
        position = self.roads.network.positions(sites["cell"])
        return sites.assign(position=position, road_class=self.roads.network.road_class[position])

    def counts(self, sites: pd.DataFrame) -> Counts:
        rows = self.rows[self.rows["site"].isin(sites["site"])]
        return counts_on(rows["cell"].to_numpy(dtype=object), rows["aadt"].to_numpy(dtype=float))


def counts_on(cells: np.ndarray, aadt: Floats) -> Counts:
    return Counts(
        sites=cells,
        cells=tuple((cell,) for cell in cells),
        aadt=aadt,
        relative_error=np.full(len(cells), 0.05),
        source=np.full(len(cells), "counted", dtype=object),
    )


@cache
def city(name: str, *, model: bool = False, classed: bool = True) -> City:
    folder = DATA / "cities" / name
    network = read_network(folder / "roads.csv")
    if not classed:
        network = replace(network, road_class=np.full(len(network), "", dtype=object))
    forecast = None
    if model:
        forecast = (
            pd.read_csv(folder / "model.csv", index_col="cell")["aadt"].reindex(network.cells).to_numpy()
        )
    return City(Description.of(network, forecast), pd.read_csv(folder / "counts.csv"))


@cache
def lesson(name: str) -> tuple[Weights, Floats, Floats]:
    """One city's own sizes and spreads, and the normal equations of its slopes."""
    place = city(name)
    prior = Prior.of(place.roads, NEUTRAL)
    sections = Sections.of(place.roads.network, place.roads.layout, place.counts(place.sites))
    evidence = Evidence.of(sections, prior.mean).sample(MOST_COUNTS)
    fitted = fit_weights(prior, evidence, NEUTRAL, freedom=LEARNING_FREEDOM)
    counted = prior.factor(fitted).combined(evidence.shares)
    among, traits = counted.between(counted), evidence.shares @ place.roads.traits.to_numpy()
    weighed = np.linalg.solve(
        among + np.diag(tempered_noise(among, evidence.surprise, evidence.noise)), traits
    )
    return fitted, weighed.T @ traits, weighed.T @ evidence.surprise


def learn(names: Sequence[str]) -> Weights:
    """Average the cities' variances and spreads, and pool their slopes by generalised least squares."""
    fitted, left, right = zip(*map(lesson, names), strict=True)
    roads = city(names[0]).roads
    change = np.linalg.solve(sum(left) + np.eye(len(right[0])) / POOLED_DOUBT**2, sum(right))
    slopes = pd.Series(change, index=roads.traits.columns).add(pd.Series(NEUTRAL.slopes), fill_value=0)
    return Weights(
        slopes=slopes.round(3).to_dict(),
        sizes=pd.DataFrame([each.sizes for each in fitted]).pow(2).mean().pow(0.5).round(3).to_dict(),
        spreads=pd.DataFrame([each.spreads for each in fitted]).mean().round(3).to_dict(),
    )


def score(name: str, counts: str, *, seeds: Sequence[int] = range(DRAWS), **kind: bool) -> pd.Series:
    """The error at half of the sites, given a tenth of all sites from the other half."""
    place, weights = city(name, **kind), learn([other for other in CITIES if other != name])
    sites, draws = place.sites, []
    budget = min(max(len(sites) // 10, 30), 250)
    blind = VolumeModel.of(place.roads, None, weights)
    for seed in seeds:
        order = sites.iloc[np.random.default_rng(seed).permutation(len(sites))]
        test, offered = order.iloc[: len(sites) // 2], order.iloc[len(sites) // 2 :]
        shown = random = offered.iloc[:budget]
        if counts == "placed":
            shown = placed(blind, offered, budget)
        found = (
            blind if counts == "none" else VolumeModel.of(place.roads, place.counts(shown), weights)
        ).volumes
        medians = random[random["road_class"] != ""].groupby("road_class")["aadt"].median()
        by_class = test["road_class"].map(medians).fillna(random["aadt"].median())
        at, truth = test["position"].to_numpy(), test["aadt"].to_numpy()
        draws.append(
            {
                "error": np.abs(np.log(found.aadt[at].clip(LEAST_AADT) / truth)).mean(),
                "class error": np.abs(np.log(by_class.clip(LEAST_AADT) / truth)).mean(),
                "percent": 100 * np.median(np.abs(found.aadt[at] / truth - 1)),
                "band": 100 * np.mean((found.aadt_low[at] <= truth) & (truth <= found.aadt_high[at])),
            }
        )
    means = pd.DataFrame(draws).mean()
    return pd.concat([means, pd.Series({"ratio": means["error"] / means["class error"]})])


def placed(blind: VolumeModel, offered: pd.DataFrame, budget: int) -> pd.DataFrame:
    barred = frozenset(blind.volumes.network.cells) - set(offered["cell"])
    plan = plan_sensors(volume_errors(blind), Constraints(budget=budget, excluded=barred))
    return offered[offered["cell"].isin(plan.sensors)]


def accuracy(cases: dict[str, dict]) -> Iterator[list[object]]:
    for label, case in cases.items():
        names = ["roanoke"] if case.get("model") else CITIES
        found = pd.DataFrame({name: score(name, **case) for name in names}).T
        shown = found.apply(lambda row: "{ratio:.2f} ({percent:.0f}%, {band:.0f}%)".format(**row), axis=1)
        mean = f"{np.exp(np.log(found['ratio']).mean()):.3f} ({found['band'].mean():.0f}%)"
        yield [label, *shown.reindex(CITIES, fill_value=""), mean]


def roanoke() -> None:
    network, rows = (
        read_network(DATA / "cities/roanoke/roads.csv"),
        pd.read_csv(DATA / "cities/roanoke/counts.csv"),
    )
    estimate_volumes(
        network, counts_on(rows["cell"].to_numpy(dtype=object), rows["aadt"].to_numpy(dtype=float))
    )


def chicago(*, counts: int = 0, budget: int = 0) -> None:
    """The region's modelled flows stand in for counts, so they are hidden from the estimate."""
    network = read_network(DATA / "networks/tntp/chicago-regional")
    flows = DAY_HOURS * expected_flows(network)
    at = np.random.default_rng(0).choice(np.flatnonzero(flows > LEAST_AADT), counts, replace=False)
    bare = replace(network, inflow_vph=np.full(len(network), np.nan))
    model = volume_model(bare, counts_on(network.cells[at], flows[at]))
    if budget:
        place_for_volumes(volume_errors(model), Constraints(budget=budget))


def speed() -> Iterator[list[object]]:
    """Each job from its files. The baseline is the dense Cholesky factor that the job avoids, by its cube."""
    size = 3000
    dense = timed(np.linalg.cholesky, np.eye(size) + 1, repeats=2).cpu_seconds
    jobs = {
        "Roanoke from all its counts": (roanoke, 8051),
        "Chicago Regional from 2,000 counts": (partial(chicago, counts=2000), 39_018),
        "Chicago Regional from 20,000 counts": (partial(chicago, counts=20_000), 39_018),
        "Chicago Regional given 200 sites": (partial(chicago, budget=200), 39_018),
    }
    for label, (job, cells) in jobs.items():
        run = isolated(job)
        yield [label, run.cpu_seconds, run.peak_mb, run.cpu_seconds / (dense * (cells / size) ** 3)]


ACCURACY = {
    "estimate": {
        "Random counts": {"counts": "random"},
        "No counts": {"counts": "none"},
        "Random counts and a travel model": {"counts": "random", "model": True},
        "Random counts, classes hidden": {"counts": "random", "classed": False},
    },
    "place": {"Counts where the volume method asks": {"counts": "placed"}},
}


def main() -> None:
    for part in sys.argv[1:] or [*ACCURACY, "speed"]:
        if part == "learn":
            LEARNT_FILE.write_text(json.dumps(asdict(learn(CITIES)), indent=2) + "\n", encoding="utf-8")
        elif part == "speed":
            print_table("Speed", ["Job", "CPU seconds", "Peak MB", "Against a dense factor"], speed())
        else:
            title = "Error over a class table's (median error, counts inside the band), each city left out"
            print_table(title, ["Given", *map(str.title, CITIES), "Mean"], accuracy(ACCURACY[part]))


if __name__ == "__main__":
    main()
