"""Stations' faults as a sentence, and as tables to read or to save."""

import pandas as pd

from flowmodel.health import FaultKind, StationHealth
from roadnet.errors import counted


def verdict(health: StationHealth, *, new: bool = False) -> str:
    """The answer in a sentence. With `new`, the faults are only those since a day."""
    faults, sites = health.standing, counted(health.days["site"].nunique(), "station")
    fault = "new fault" if new else "fault"
    if faults.empty:
        return f"No {fault} was found at {sites}."
    ongoing = faults["site"][faults["ongoing"]].nunique()
    now = f"{counted(ongoing, 'is', 'are')} still faulty" if ongoing else "None is still faulty"
    last = f"{health.days['date'].max():%Y-%m-%d}"
    said = f"{counted(len(faults), fault)} at {faults['site'].nunique():,} of {sites}. {now} on {last}."
    silences = int((faults["kind"] == FaultKind.SILENT).sum())
    return said + f" {silences:,} of the faults are silences." * (len(faults) > silences > len(faults) / 2)


def worst_first(health: StationHealth) -> list[str]:
    """The sites: those to repair in their order, and then the others by their faulty days."""
    by_days = health.faults.groupby("site")["days"].sum().sort_values(ascending=False, kind="stable")
    sites = [*health.repairs()["site"], *by_days.index, *health.stations, *health.days["site"].unique()]
    return list(dict.fromkeys(sites))


def fault_table(health: StationHealth) -> pd.DataFrame:
    """The faults that stand, to save. An ongoing one has the `vehicles_a_day` that it gets wrong."""
    table = health.standing.drop(columns="overruled").assign(
        vehicles_a_day=health.repairs()["vehicles"].reindex(health.standing.index).round()
    )
    days = {name: table[name].dt.strftime("%Y-%m-%d") for name in ("first_day", "last_day")}
    return table.assign(**days).round({"factor": 3})


def headed(table: pd.DataFrame) -> pd.DataFrame:
    """A `fault_table` for the screen: the repairs that remove most error first, and then the latest."""
    table = table.sort_values(["vehicles_a_day", "last_day"], ascending=False, kind="stable")
    shown = {
        "Station": table["site"],
        "Fault": table["kind"],
        "From": table["first_day"],
        "To": table["last_day"].mask(table["ongoing"], "ongoing"),
        "Factor": table["factor"].map("{:.2f}".format, na_action="ignore"),
        "Vehicles a day wrong": table["vehicles_a_day"].map("{:,.0f}".format, na_action="ignore"),
    }
    return pd.DataFrame(shown).astype("str").fillna("")
