"""The faults of a set of stations, and what follows from them."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import numpy as np
import pandas as pd

from roadnet.errors import Caution, counted, name_some

Trusted = tuple[tuple[str, str, str], ...]
"""Overruled faults: a site, and a first and last day (2024-04-22, or "" for no limit) that touch them."""

_LATEST_DAYS = 7


class FaultKind(StrEnum):
    """How a station failed."""

    SILENT = "silent"
    STUCK = "stuck"
    LOW = "low"
    HIGH = "high"
    DRIFTING = "drifting"
    SWAPPED = "swapped"


# Road works or a diversion look just like these.
MAY_BE_TRAFFIC = (FaultKind.LOW, FaultKind.HIGH, FaultKind.DRIFTING)
MISCOUNTS = (*MAY_BE_TRAFFIC, FaultKind.SWAPPED)


@dataclass(frozen=True, eq=False, kw_only=True)
class StationHealth:
    """What a check of the stations found.

    Attributes
    ----------
    faults
        One row a fault: `site`, `first_day`, `last_day`, `kind`, the `factor` of what was counted over what
        should have been, its `days`, whether it is `ongoing`, and whether the planner `overruled` it.
    days
        One row a `site` and `date`: the `count` (NaN if none came), what was `expected` in the same hours,
        and the row of its `fault`, or -1.
    stations
        The sites that counted for long enough to be held against their past and their peers.
    notes
        What the check could not do.
    """

    faults: pd.DataFrame = field(default_factory=pd.DataFrame)
    days: pd.DataFrame = field(default_factory=pd.DataFrame)
    stations: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def standing(self) -> pd.DataFrame:
        """The faults that are not overruled."""
        return self.faults[~self.faults["overruled"]]

    def faulty_days(self, *kinds: FaultKind) -> pd.DataFrame:
        """The rows of `days` in a standing fault of these `kinds`, or of any, with its `kind`."""
        faults = self.standing[self.standing["kind"].isin(kinds or list(FaultKind))]
        return self.days.join(faults["kind"], on="fault", how="inner")

    def repairs(self) -> pd.DataFrame:
        """The ongoing faults, by the error that a repair would remove: `vehicles` a day missed or made up."""
        ongoing = self.standing[self.standing["ongoing"]]
        days = self.days[self.days["fault"].isin(ongoing.index)]
        # A stuck counter's total may be right by chance, and still tells nothing.
        told = days["count"].fillna(0).mask(days["fault"].map(ongoing["kind"]) == FaultKind.STUCK, 0)
        latest = (told - days["expected"]).abs().groupby(days["fault"]).tail(_LATEST_DAYS)
        vehicles = latest.groupby(days["fault"]).mean()
        return ongoing.assign(vehicles=vehicles).sort_values("vehicles", ascending=False)

    def doubts(self) -> pd.Series:
        """By site and year: how far its average would move, as a logarithm, were the faults real traffic."""
        days = self.days[self.days["count"].notna()]
        doubted = self.faulty_days(*MAY_BE_TRAFFIC)
        error = (doubted["count"] - doubted["expected"]).reindex(days.index)
        sums = days.assign(error=error).groupby(["site", days["date"].dt.year])[["error", "expected"]].sum()
        return np.log1p((sums["error"] / sums["expected"]).fillna(0).clip(-0.9)).abs()

    def left_out(self) -> list[str]:
        """Say which miscounts are left out of the averages, the gravest first, and which are overruled."""
        notes: list[str] = []
        faults = self.standing[self.standing["kind"].isin(MISCOUNTS) & (self.standing["days"] > 1)]
        if len(faults):
            faults = faults.iloc[np.argsort(-faults["days"] * abs(np.log(faults["factor"])), kind="stable")]
            more = f" So are {counted(len(faults) - 1, 'more such period')}." * (len(faults) > 2)
            more += " So is one more such period." * (len(faults) == 2)
            note = f"{in_words(faults.iloc[0])} Those days are left out, and its band is wider.{more}"
            notes.append(Caution(note, "trust", sites=faults["site"].unique()))
        if len(sites := self.faults["site"][self.faults["overruled"]].unique()):
            notes.append(f"Faults are overruled at {name_some(sites)}, so those days are used as counted.")
        return notes


def in_words(fault: Any) -> str:
    """A sentence for a row of `StationHealth.faults`."""
    first, last = (f"{fault[day]:%Y-%m-%d}" for day in ("first_day", "last_day"))
    period = f"on {first}" if first == last else f"from {first} to {last}"
    when = f"since {first}" if fault["ongoing"] else period
    share = f"counted {fault['factor']:.0%} of what was expected"
    what = {
        FaultKind.SILENT: "went silent" if fault["factor"] == 0 else "went silent for hours",
        FaultKind.STUCK: "repeated one count",
        FaultKind.DRIFTING: f"drifted, and {share}",
        FaultKind.SWAPPED: "counted the opposite direction",
    }
    return f"'{fault['site']}' {what.get(fault['kind'], share)} {when}."
