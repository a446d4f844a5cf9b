"""Daily volumes against real counts in eight cities, each scored with weights learnt from the other seven.

Run all parts, or name some: python -m benchmarks.volumes [estimate] [place] [totals]
`learn` rewrites the weights that Loopwise ships, from all eight cities.
"""

import json
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import cache

import numpy as np
import pandas as pd

from benchmarks.harness import DATA, print_table
from benchmarks.volumes_speed import counts_on
from flowmodel import VolumeModel, Volumes, estimate_volumes
from flowmodel.gaussian.conditioning import NoisyReadings
from flowmodel.volumes.evidence import Sections
from flowmodel.volumes.fitting import MOST_COUNTS, fit_weights
from flowmodel.volumes.inference import balanced_evidence
from flowmodel.volumes.kriging import tempered_noise
from flowmodel.volumes.prior import Prior, RoadFeatures
from flowmodel.volumes.weights import LEARNT_FILE, NEUTRAL, Weights
from loopwise import read_network
from placement import Constraints, plan_sensors, volume_errors
from roadnet.counts import Counts
from roadnet.support.arrays import Floats, sum_by
from tests.flowmodel.simulated_towns import simulated_town

CONNECTED = ("roanoke", "winchester", "cache", "norway-oslo", "norway-rogaland")
CITIES = (*CONNECTED, "paris", "stockholm", "toulouse")
DRAWS, TOWNS = 5, 100
LEAST_AADT = 50
# A whole city's counts may move the sizes farther than a user's few.
LEARNING_FREEDOM = 1.7
# How far the slopes common to all cities may lie from the neutral ones.
POOLED_DOUBT = 0.15


@dataclass(frozen=True, eq=False)
class City:
    roads: RoadFeatures
    rows: pd.DataFrame

    @property
    def sites(self) -> pd.DataFrame:
        sites = self.rows.drop_duplicates("site")
        position = self.roads.network.positions(sites["cell"])
        return sites.assign(position=position, road_class=self.roads.network.road_class[position])

    def counts(self, sites: pd.DataFrame) -> Counts:
        rows = self.rows[self.rows["site"].isin(sites["site"])]
        return counts_on(rows["cell"].to_numpy(dtype=object), rows["aadt"].to_numpy(dtype=float))

    @property
    def budget(self) -> int:
        return min(max(len(self.sites) // 10, 30), 250)

    def draws(self) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
        """The hidden half of the sites, and the others in a random order."""
        for seed in range(DRAWS):
            order = self.sites.iloc[np.random.default_rng(seed).permutation(len(self.sites))]
            yield order.iloc[: len(order) // 2], order.iloc[len(order) // 2 :]


@cache
def city(name: str, *, model: bool = False) -> City:
    folder = DATA / "cities" / name
    network = read_network(folder / "roads.csv")
    forecast = None
    if model:
        forecast = (
            pd.read_csv(folder / "model.csv", index_col="cell")["aadt"].reindex(network.cells).to_numpy()
        )
    return City(RoadFeatures.of(network, forecast), pd.read_csv(folder / "counts.csv"))


@cache
def own_fit(name: str) -> tuple[Weights, Floats, Floats]:
    """One city's own sizes and spreads, and the normal equations of its slopes."""
    place = city(name)
    prior = Prior.of(place.roads, NEUTRAL)
    sections = Sections.of(place.roads.network, place.roads.layout, place.counts(place.sites))
    evidence = balanced_evidence(place.roads, prior, NEUTRAL, sections).sample(MOST_COUNTS)
    fitted = fit_weights(prior, evidence, NEUTRAL, freedom=LEARNING_FREEDOM)
    counted = prior.factor(fitted).combined(evidence.reach)
    among = counted.between(counted) + evidence.scatter.toarray()
    traits = evidence.reach @ place.roads.traits.to_numpy()
    weighed = NoisyReadings(among + np.diag(tempered_noise(among, evidence.residual, evidence.noise))).weigh(
        traits
    )
    return fitted, weighed.T @ traits, weighed.T @ evidence.residual


def learn(names: Sequence[str]) -> Weights:
    """Average the cities' sizes and spreads, and pool their slopes by generalised least squares."""
    fitted, left, right = zip(*map(own_fit, names), strict=True)
    roads = city(names[0]).roads
    change = np.linalg.solve(sum(left) + np.eye(len(right[0])) / POOLED_DOUBT**2, sum(right))
    slopes = pd.Series(change, index=roads.traits.columns).add(pd.Series(NEUTRAL.slopes), fill_value=0)
    return Weights(
        slopes=slopes.round(3).to_dict(),
        sizes=pd.DataFrame([each.sizes for each in fitted]).mean().round(3).to_dict(),
        spreads=pd.DataFrame([each.spreads for each in fitted]).mean().round(3).to_dict(),
    )


def fitted(name: str, shown: pd.DataFrame, *, model: bool = False) -> VolumeModel:
    place = city(name, model=model)
    return VolumeModel.of(place.roads, place.counts(shown), learn([it for it in CITIES if it != name]))


def errors(estimate: Floats, hidden: pd.DataFrame) -> pd.Series:
    truth = hidden["aadt"].to_numpy()
    by_road = np.abs(np.log(estimate.clip(LEAST_AADT) / truth)).mean()
    return pd.Series({"road": by_road, "vehicle": np.abs(estimate - truth).sum() / truth.sum()})


def unbalanced(volumes: Volumes) -> float:
    """The share of road ends with a tenth and 500 vehicles more than the roads beyond them carry."""
    aadt, over = volumes.aadt, []
    for own, beyond in (volumes.network.turns, volumes.network.turns[::-1]):
        onward = sum_by(own, aadt[beyond], len(aadt))
        over.append((aadt > 1.1 * onward + 500)[np.unique(own)])
    return float(np.concatenate(over).mean())


def estimated(
    name: str, shown: Callable[[pd.DataFrame, int], pd.DataFrame], *, model: bool = False
) -> pd.Series:
    """The errors at the hidden sites, over those of a table of the medians by class."""
    place, draws = city(name), []
    for hidden, offered in place.draws():
        given = shown(offered, place.budget)
        table = given if len(given) else offered.iloc[: place.budget]
        medians = table[table["road_class"] != ""].groupby("road_class")["aadt"].median()
        by_class = hidden["road_class"].map(medians).fillna(table["aadt"].median()).to_numpy()
        found, at, truth = (
            fitted(name, given, model=model).volumes,
            hidden["position"],
            hidden["aadt"].to_numpy(),
        )
        figures = {
            "band": np.mean((found.aadt_low[at] <= truth) & (truth <= found.aadt_high[at])),
            "bias": found.aadt_mean[at].sum() / truth.sum() - 1,
            "unbalanced": unbalanced(found) * (name in CONNECTED),
        }
        draws.append(
            {**errors(found.aadt[at], hidden), **errors(by_class, hidden).add_prefix("class "), **figures}
        )
    means = pd.DataFrame(draws).mean()
    ratios = {f"by {kind}": means[kind] / means[f"class {kind}"] for kind in ("road", "vehicle")}
    return pd.Series(ratios | dict(means[["band", "bias", "unbalanced"]]))


def planned(name: str) -> pd.Series:
    """The plan's errors over those of the other ways to choose among the same sites."""
    place, rows = city(name), []
    blind, budget = fitted(name, place.sites.iloc[:0]), place.budget
    unknown = volume_errors(blind)
    for hidden, offered in place.draws():
        barred = frozenset(place.roads.network.cells) - set(offered["cell"])
        plan = plan_sensors(unknown, Constraints(budget=budget, excluded=barred))
        ways = {
            "plan": offered[offered["cell"].isin(plan.sensors)],
            "busiest": offered.assign(guess=blind.volumes.aadt[offered["position"]]).nlargest(
                budget, "guess"
            ),
            "random": offered.iloc[:budget],
            "twice as many": offered.iloc[: 2 * budget],
        }
        for way, shown in ways.items():
            rows.append({"way": way, **errors(fitted(name, shown).volumes.aadt[hidden["position"]], hidden)})
    means = pd.DataFrame(rows).groupby("way", sort=False).mean()
    ratios = means.loc["plan"] / means.drop("plan")
    return pd.concat([ratios["vehicle"], pd.Series({"random, by road": ratios.loc["random", "road"]})])


def show(title: str, score: Callable[[str], pd.Series], names: Sequence[str] = CITIES) -> None:
    """A row a city, then geometric means; for the bias, the mean size."""
    found = pd.DataFrame({name: score(name) for name in names}).T
    for label, some in {"Connected": CONNECTED, "All": CITIES}.items() if names == CITIES else ():
        sizes = found.loc[list(some)].abs()
        found.loc[label] = sizes.prod().pow(1 / len(some)).mask(sizes.columns == "bias", sizes.mean())
    print_table(title, ["City", *found.columns], found.itertuples())


def estimate() -> None:
    show("Half of the sites counted", lambda name: estimated(name, lambda offered, _: offered))
    show("A tenth counted", lambda name: estimated(name, pd.DataFrame.head))
    show("None counted", lambda name: estimated(name, lambda offered, _: offered.iloc[:0]))
    show(
        "A tenth, and a travel model",
        lambda name: estimated(name, pd.DataFrame.head, model=True),
        ["roanoke", "cache"],
    )


def totals() -> None:
    def held(counts: int) -> list[float]:
        towns = (simulated_town(seed, counts) for seed in range(TOWNS))
        found = [(estimate_volumes(town, given), truth) for town, truth, given in towns]
        inside = [
            it.vehicle_km().low <= truth @ it.network.length_km <= it.vehicle_km().high for it, truth in found
        ]
        bands = [np.mean((it.aadt_low <= truth) & (truth <= it.aadt_high)) for it, truth in found]
        return [counts, float(np.mean(inside)), float(np.mean(bands))]

    header = ["Counts", "Vehicle-km inside the interval", "Cells inside their band"]
    print_table(f"{TOWNS} simulated towns", header, map(held, (10, 30, 90)))


def main() -> None:
    parts = {
        "estimate": estimate,
        "place": lambda: show("The plan's error over others'", planned),
        "totals": totals,
    }
    for part in sys.argv[1:] or parts:
        if part == "learn":
            LEARNT_FILE.write_text(json.dumps(asdict(learn(CITIES)), indent=2) + "\n", encoding="utf-8")
        else:
            parts[part]()


if __name__ == "__main__":
    main()
