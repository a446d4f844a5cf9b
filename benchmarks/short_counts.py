"""How well short counts are expanded: python -m benchmarks.short_counts

Some of Berlin's 100 stations stay whole. Each other one is cut down, several times over, to a count that
starts on a Tuesday or Wednesday. The baseline is the usual method: the whole stations' mean factor for that
month and weekday. The method's settings were chosen on these stations, so the figures flatter it a little.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.harness import DATA, print_table
from flowmodel import annual_averages
from roadnet import CountRecords, read_counts

DRAWS, COUNTS_A_SITE, FIRST_SEED = 12, 6, 200
CASES = [(48, 25), (12, 25), (48, 5), (48, 0), (12, 0)]


def month_weekday_means(slots: pd.DataFrame) -> pd.Series:
    days = slots.groupby(["site", "day"], as_index=False)["count"].sum()
    return days.groupby(["site", days["day"].dt.month.rename("month"), days["day"].dt.day_of_week])[
        "count"
    ].mean()


def berlin() -> tuple[pd.DataFrame, pd.Series]:
    """The stations' counts, each with its `day`; and their annual averages by plain pandas."""
    slots = read_counts(DATA / "counts/berlin-2023").slots
    slots = slots.assign(day=slots["time"].dt.normalize())
    return slots, month_weekday_means(slots).groupby(["site", "day"]).mean().groupby("site").mean()


def starts_of(slots: pd.DataFrame) -> pd.DataFrame:
    """Each `site` and `day` on which a two-day count could have started."""
    days = slots[["site", "day"]].drop_duplicates()
    next_day = days.assign(day=days["day"] - pd.Timedelta(days=1))
    return days[days["day"].dt.day_of_week.isin([1, 2])].merge(next_day)


def short_counts(slots: pd.DataFrame, hours: int, random: np.random.Generator) -> pd.DataFrame:
    """Each count is a site of its own, and `true_site` is where it was cut from."""
    starts = starts_of(slots).groupby("site").sample(COUNTS_A_SITE, replace=True, random_state=random)
    starts["name"] = [f"short {number}" for number in range(len(starts))]
    kept = pd.concat(
        starts.assign(day=starts["day"] + pd.Timedelta(days=day)) for day in range(-(-hours // 24))
    )
    return slots.merge(kept).rename(columns={"site": "true_site", "name": "site"})


def draw(slots: pd.DataFrame, truth: pd.Series, hours: int, stations: int, seed: int) -> list[float]:
    random = np.random.default_rng(seed)
    is_whole = slots["site"].isin(random.permutation(truth.index.to_numpy())[:stations])
    in_hours = slots["time"].dt.hour.between(7, 18) | (hours >= 24)
    short = short_counts(slots[~is_whole & in_hours], hours, random)
    wanted = short.groupby("site")["true_site"].first().map(truth)
    shown = pd.concat([slots[is_whole], short])
    records = CountRecords(sites=shown[["site"]].drop_duplicates(), slots=shown)
    found = annual_averages(records).table.set_index("site").loc[wanted.index]
    factors = (
        month_weekday_means(slots[is_whole & in_hours])
        .rdiv(truth, level="site")
        .groupby(["month", "day"])
        .mean()
    )
    days = month_weekday_means(short)
    usual = (
        (days * factors.reindex(days.index.droplevel("site")).fillna(factors.mean()).to_numpy())
        .groupby("site")
        .mean()
    )
    errors = [100 * (estimate / wanted - 1).abs().mean() for estimate in (found["aadt"], usual)]
    return [*errors, wanted.between(found["aadt_low"], found["aadt_high"]).mean()]


def rows() -> Iterator[list[object]]:
    slots, truth = berlin()
    for hours, stations in CASES:
        seeds = range(FIRST_SEED, FIRST_SEED + (DRAWS if stations else 2))
        error, usual, covered = np.mean([draw(slots, truth, hours, stations, seed) for seed in seeds], axis=0)
        yield [hours, stations, error, *((usual, error / usual) if stations else ("", "")), f"{covered:.0%}"]


if __name__ == "__main__":
    header = ["Hours", "Whole stations", "Mean error (%)", "Usual method (%)", "Ratio", "In the 90% band"]
    print_table("Short counts expanded to annual averages", header, rows())
