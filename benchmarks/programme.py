"""What stations and recounts are worth to a count programme, and its speed: python -m benchmarks.programme

The programmes are carried out on Berlin's counts of 2023: a station sees its whole year, and a short count
the two days nearest its date. The sizes of error that Loopwise plans with come from 50 other sites.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import cycle, islice

import numpy as np
import pandas as pd

from benchmarks.harness import DATA, print_table, timed
from benchmarks.short_counts import COUNTS_A_SITE, berlin, short_counts, starts_of
from flowmodel import annual_averages, volume_model
from flowmodel.annual.factor_errors import BERLIN_FACTORS, FactorErrors
from loopwise import read_network
from placement import DEFAULT_CATALOGUE, Constraints, place_for_volumes, volume_errors
from placement.programme.count_days import CountCalendar
from placement.programme.scheduling import Timetable, schedule
from planner.studies.project import Project, Settings
from planner.tasks.place import place
from planner.tasks.request import PlaceRequest
from roadnet import CountRecords, build_network, read_counts

BUDGETS = (25_000, 50_000, 75_000, 100_000, 150_000, 200_000)
SPLITS, DRAWS = 6, 4
TYPES = DEFAULT_CATALOGUE.only("loop", "tube")
LOOP, TUBE = (kind.cost + kind.yearly_cost for kind in TYPES.types)
Count = tuple[str, np.datetime64]


def expanded(slots: pd.DataFrame, stations: Iterable[str], short: pd.DataFrame) -> pd.Series:
    shown = pd.concat([slots[slots["site"].isin(stations)], short])
    records = CountRecords(sites=shown[["site"]].drop_duplicates(), slots=shown)
    return annual_averages(records).table.set_index("site")["aadt"]


def measured_factors(slots: pd.DataFrame, truth: pd.Series, draws: int) -> tuple[float, FactorErrors]:
    """Among the sites in `truth`: a two-day count's mean log error on default factors, and how it falls."""
    once, pooled = [], []
    for random in map(np.random.default_rng, range(draws)):
        sites = random.permutation(truth.index.to_numpy())
        short = short_counts(slots[slots["site"].isin(sites[max(BERLIN_FACTORS.stations) :])], 48, random)
        site = short.groupby("site")["true_site"].first()
        ratios = pd.DataFrame(
            {number: expanded(slots, sites[:number], short) for number in BERLIN_FACTORS.stations}
        ).reindex(site.index)
        ratios = ratios.div(site.map(truth), axis=0)
        once.append(np.abs(np.log(ratios)).mean())
        pooled.append(np.abs(np.log(ratios.groupby(site).mean())).mean())
    error, left = np.mean(once, axis=0), np.mean(np.mean(pooled, axis=0) ** 2 / np.mean(once, axis=0) ** 2)
    # The mean of n counts keeps the lasting share of their variance, and 1/n of the rest.
    lasting = max(float(left - 1 / COUNTS_A_SITE) / (1 - 1 / COUNTS_A_SITE), 0)
    return error[0], FactorErrors(BERLIN_FACTORS.stations, tuple(error / error[0]), lasting)


def real_error(slots: pd.DataFrame, truth: pd.Series, stations: Sequence[str], counts: list[Count]) -> float:
    """The mean log error over all the sites in `truth`. One with no count gets the others' geometric mean."""
    starts = starts_of(slots).assign(start=lambda it: it["day"]).sort_values("day")
    wanted = pd.DataFrame(counts, columns=["site", "day"]).astype(starts.dtypes[["site", "day"]].to_dict())
    first = pd.merge_asof(wanted.sort_values("day"), starts, on="day", by="site", direction="nearest")
    days = pd.concat(first.assign(day=first["start"] + pd.Timedelta(days=day)) for day in (0, 1))
    found = np.log(expanded(slots, stations, slots.merge(days[["site", "day"]].drop_duplicates())))
    return float((found.reindex(truth.index).fillna(found.mean()) - np.log(truth)).abs().mean())


def split_errors(slots: pd.DataFrame, truth: pd.Series, seed: int) -> Iterator[list[float]]:
    """For each budget. The sizes of error come from half of the sites, and the other half is planned for."""
    random = np.random.default_rng(seed)
    sites = random.permutation(truth.index.to_numpy())
    factors, truth = measured_factors(slots, truth[sites[:50]], 4)[1], truth[sites[50:]]
    slots, sites = slots[slots["site"].isin(truth.index)], list(truth.index)
    roads = pd.DataFrame({"cell": truth.index, "from_node": truth.index + "a", "to_node": truth.index + "b"})
    errors = replace(volume_errors(volume_model(build_network(roads))), factors=factors)
    for money in BUDGETS:
        limits, tubes = Constraints(catalogue=TYPES, max_cost=money), int(money // TUBE)
        # Just enough counters to spend all the money on short counts.
        calendar = CountCalendar(counters=-(-tubes // 50), start=np.datetime64("2023-01-01"))
        timetable = Timetable(calendar=calendar)
        plan = place_for_volumes(errors, limits, timetable=timetable).installations
        stations = [one.where for one in plan if one.days is None]
        visits = schedule(errors, plan, limits, timetable).visits
        ours = [(it.installation.where, it.first_day) for it in visits if it.first_day is not None]
        real = []
        for _ in range(DRAWS):
            # To the planner the sites are all alike, so each draw gives its plan to others.
            site = dict(zip(sites, random.permutation(sites), strict=True))
            weeks = list(random.permutation(calendar.first_days(2, 1) * calendar.counters))
            plans = [
                ([site[it] for it in stations], [(site[it], day) for it, day in ours]),
                ([], list(zip(islice(cycle(site.values()), tubes), weeks, strict=False))),
                ([], list(zip(islice(site.values(), tubes), weeks, strict=False))),
                (list(site.values())[: int(money // LOOP)], []),
            ]
            real.append([100 * real_error(slots, truth, *plan) for plan in plans])
        yield [len(stations), len(ours), *np.mean(real, axis=0)]


def speed() -> Iterator[list[object]]:
    """The search and the ledger, with the volume model already fitted."""
    folder = DATA / "cities/roanoke"
    project = Project(
        read_network(folder / "roads.csv"),
        Constraints(catalogue=DEFAULT_CATALOGUE, max_cost=150_000),
        settings=Settings(method="volume"),
        counts=read_counts(folder / "counts.csv"),
    )
    plain = PlaceRequest.of(project)
    plain.error_model()
    calendar = CountCalendar(counters=3, start=np.datetime64("2027-03-01"))
    dated = replace(
        plain,
        constraints=replace(plain.constraints, years=3),
        settings=replace(plain.settings, calendar=calendar),
    )
    for name, request in (("No dates", plain), ("Three years, three counters", dated)):
        run = timed(place, request)
        ledger = run.result
        permanent = sum(one.days is None for one in ledger.bought)
        recounts = sum(visit.recount for site in ledger.sites for visit in site.visits)
        yield [name, len(ledger.bought), permanent, recounts, run.cpu_seconds]


def main() -> None:
    slots, truth = berlin()
    error, factors = measured_factors(slots, truth, 20)
    print_table(
        f"A two-day count's error, of whose variance {factors.lasting:.2f} comes back in another season",
        ["Stations", "Mean error (%)", "Share of the default's"],
        (
            (number, 100 * error * share, share)
            for number, share in zip(factors.stations, factors.shares, strict=True)
        ),
    )
    splits = np.mean([list(split_errors(slots, truth, seed)) for seed in range(SPLITS)], axis=0)
    print_table(
        "Real mean error (%)",
        ["Money", "Our stations", "Our counts", "Ours", "Tubes, repeated", "Tubes, once", "Stations alone"],
        ([money, *row] for money, row in zip(BUDGETS, splits, strict=True)),
    )
    print_table("Planning Roanoke", ["Plan", "Sites", "Permanent", "Recounts", "CPU seconds"], speed())


if __name__ == "__main__":
    main()
