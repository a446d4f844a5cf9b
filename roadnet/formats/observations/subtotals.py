"""Totals and their parts. No vehicle may be counted twice, and no sum may lack a turn, a lane or a class."""

import re

import numpy as np
import pandas as pd

from roadnet.errors import Caution, name_some
from roadnet.formats.observations.clock import years_of
from roadnet.formats.observations.columns.headings import WHERE
from roadnet.formats.observations.columns.measures import has_cars, is_class, is_not_motor, meaning
from roadnet.formats.observations.job import Question
from roadnet.formats.observations.roles import Roles
from roadnet.formats.observations.series import PARTS, Observations, changes, firsts_of, run_starts, runs
from roadnet.formats.observations.sheet import Sheet
from roadnet.formats.tables.totals import TOTAL_WORD
from roadnet.receipt import RowLog
from roadnet.support.arrays import Flags, Floats

NO_PLACE = "it does not say where it was counted"
_NO_ID = r"|#?n/a|nan|null|#[a-z/0]+[!?]"
_SAYS_TOTAL = rf"(.*[^\pL])?{TOTAL_WORD}([^\pL].*)?"
_NO_CLASS = (
    r"speed|mph|k[pm]h|occ|total|sum|pc[eu]|valid|status|flag|quality|id$|year|week|day|temp|interval|axles"
)
PART_OF_A_TOTAL = "another row gives the total of which it is a part"
# A part with less of a place's traffic than this may be absent from a slot. Exports skip a class with none.
_NEGLIGIBLE_SHARE = {"turn": 0.01, "lane": 0.01, "vehicle_class": 0.3}


def keep_traffic_rows(sheet: Sheet, roles: Roles) -> None:
    """Drop the rows of totals, those that count cycles or people on foot, and those that name no place."""
    sheet.drop(_rows_of_totals(sheet, roles), "", "it is a total or an average of other rows", caution=False)
    if not roles.annual:
        _fill_down(sheet, roles)
    codes, classes = sheet[roles["vehicle_class"]]
    not_motor = classes.map(is_not_motor).to_numpy(dtype=bool)[codes]
    sheet.drop(not_motor, roles["vehicle_class"], "is no motor vehicle", caution=False)
    if named := [roles[role] for role in WHERE if roles[role]]:
        nameless = np.logical_and.reduce([sheet.matches(heading, _NO_ID) for heading in named])
        if not nameless.all():
            sheet.drop(nameless, "", NO_PLACE)


def require_all_classes(sheet: Sheet, roles: Roles) -> None:
    """Where columns of classes are added up, a column of whole numbers among them may be one more."""
    flows = roles.of("flow")
    classes = flows[0].classes if len(flows) == 1 else ()
    if len(classes) < 2 or classes != flows[0].columns or roles.mapping.get("flow"):
        return
    headings = list(sheet.columns)
    at = [headings.index(heading) for heading in classes]
    for heading in roles.unknown(headings[min(at) : max(at) + 2]):
        if is_not_motor(heading) or meaning(heading) or re.search(_NO_CLASS, heading, re.IGNORECASE):
            continue
        if sheet[heading].texts.str.fullmatch(r"\d*").all() and (sheet.numbers(heading) > 0).any():
            problem = f"'{heading}' may be a class of vehicles too. Name all that add up, or ignore it."
            raise Question(problem, count="+".join([*classes, heading]))


def check_lone_classes(labels: pd.DataFrame, sheet: Sheet) -> None:
    """A class that is the only one at each place is the road's, or else only a part of its traffic."""
    classes = labels["vehicle_class"]
    if (classes == "").all() or (classes.groupby(labels["place"]).nunique() > 1).any():
        return
    if not any(map(is_class, names := classes.unique()[:20])):
        labels["vehicle_class"] = ""
    elif not any(map(has_cars, names)):
        note = f"{sheet.source} counts only {name_some(names)}. Alone, that is taken for all traffic."
        sheet.log.note(Caution(note))


def name_hidden_totals(observations: Observations, groups: np.ndarray, log: RowLog) -> bool:
    """Relabel as the total a lane or class that always equals the sum of the others. True if there is one."""
    labels, found = observations.labels, False
    quantity = next((name for name in ("count", "flow_vph", "aadt") if name in observations.values), "")
    for part in ("lane", "vehicle_class"):
        if not quantity or labels[part].nunique() < 2:
            continue
        first = observations.part(firsts_of(groups[observations.series], 200))
        if len(totals := _sums_of_the_others(first, quantity, part)):
            which = f"{part.replace('_', ' ')} {name_some(labels[part].iloc[totals].unique())}"
            log.note(Caution(f"The {which} is the sum of the others, and is read as a total."))
            labels.loc[labels.index[totals], part], found = "", True
    return found


def covered_by_total(block: Observations, part: str) -> Flags:
    """The entries for one turn, lane or class whose slot also has the total of them all.

    The entries are in the order of place, time and `PARTS`.
    """
    is_part = (block.labels[part] != "").to_numpy()
    if is_part.all() or not is_part.any():
        return np.zeros(len(block), dtype=bool)
    is_part = is_part[block.series]
    slot = runs(block.numbered("place", *PARTS[: PARTS.index(part)])[block.series], block.time)
    return is_part & (np.bincount(slot, ~is_part) > 0)[slot]


def whole_slots(block: Observations, values: Floats, part: str, log: RowLog) -> Flags:
    """Which entries to add over a `part`. A total wins over its parts; a slot short of one is a gap."""
    covered = covered_by_total(block, part)
    if not (is_part := (block.labels[part] != "").to_numpy()).any() or not len(block):
        return ~covered
    log.leave_out(block.row[covered], PART_OF_A_TOTAL)
    above = ("place", *PARTS[: PARTS.index(part)])
    wholes, owns = block.numbered(*above), block.numbered(*above, part)
    whole, own = wholes[block.series], owns[block.series]
    # Most often every slot has every part.
    possible = np.bincount(wholes[np.unique(owns, return_index=True)[1]])
    starts = run_starts(whole, block.time)
    if (np.add.reduceat(changes(own, block.time), starts, dtype=np.int32) == possible[whole[starts]]).all():
        return ~covered
    parts, slot = np.flatnonzero(is_part[block.series] & ~covered), runs(whole, block.time)
    if not len(parts):
        return ~covered
    # What a place usually has is learnt for each year, since its lanes may change.
    year = years_of(block.time[parts])
    kind, kinds = pd.factorize(own[parts] * np.int64(10_000) + year)
    family = np.zeros(len(kinds), dtype=np.int64)
    family[kind] = pd.factorize(whole[parts] * np.int64(10_000) + year)[0]
    present = changes(own[parts], slot[parts])
    usual = np.bincount(kind, values[parts]) / np.bincount(kind, present)
    needed = usual > _NEGLIGIBLE_SHARE[part] * np.bincount(family, usual)[family]
    short = np.zeros(len(block), dtype=bool)
    given = np.bincount(slot[parts], present & needed[kind])[slot[parts]]
    short[parts] = given < np.bincount(family, needed)[family[kind]]
    reason = f"its slot lacks a {part.replace('_', ' ')} that the place usually has"
    log.report(block.row[short], reason, noun="value", caution=False)
    return ~covered & ~short


def _fill_down(sheet: Sheet, roles: Roles) -> None:
    """A report, or a sheet with merged cells, gives a place or a date only in the first of its rows."""
    places = [roles[role] for role in WHERE if roles[role]]
    dates = [roles["date"]] if roles["date"] and roles["time"] else []
    for keys, others in ((places, [roles["lon"], roles["y"], roles["direction"]]), (dates, [])):
        if not keys:
            continue
        opens = ~np.logical_and.reduce([sheet.matches(heading, "") for heading in keys])
        if not opens[:1].any() or opens.mean() > 1 / 3 or (opens[1:] & opens[:-1]).any():
            continue
        sheet.log.note(f"{sheet.source}: an empty '{keys[0]}' is taken to be that of the row above.")
        for heading in filter(None, (*keys, *others)):
            own = opens | changes(sheet.files) | ~sheet.matches(heading, "")
            sheet.put(heading, sheet.text(heading, np.flatnonzero(own)[np.cumsum(own) - 1]))


def _rows_of_totals(sheet: Sheet, roles: Roles) -> Flags:
    """A row that says "Total" in place of a time is one. In place of a site, its figure must be one too."""
    times = [roles[role] for role in ("date", "time", "year") if roles[role]]
    labels = {*(roles[role] for role in ("site", "cell", "name")), next(iter(sheet.columns), "")}
    totals, called = np.zeros((2, len(sheet)), dtype=bool)
    for heading in times:
        totals |= sheet.matches(heading, _SAYS_TOTAL)
    for heading in labels - {"", *times, *(roles[role] for role in ("lane", "vehicle_class", "direction"))}:
        called |= sheet.matches(heading, _SAYS_TOTAL)
    if not called.any() or not roles.measures or not roles.measures[0].columns:
        return totals
    if not roles.annual:
        totals |= called & sheet.matches(roles["time"] or roles["date"] or roles["day"], "")
    rows = pd.DataFrame(
        {
            "figure": sheet.numbers(roles.measures[0].columns[0], counts=True),
            "when": sheet.combinations(times, by_file=True)[0],
            "file": sheet.files,
            "label": sheet.combinations(labels - {"", *times})[0],
            # The rows since the last total.
            "since": np.cumsum(called) - called,
        }
    )
    others, suspects = rows[~called & ~totals], rows[called]
    fits = suspects["figure"].isna() & roles.annual
    for key in ("file", "when", "since"):
        wholes = others.groupby(key)["figure"].agg(["sum", "mean", "size"]).query("size > 1")
        for kind in ("sum", "mean"):
            miss = (suspects[key].map(wholes[kind]) - suspects["figure"]).abs()
            fits |= miss <= 0.5 + 0.002 * suspects["figure"]
    # A total that was not kept up to date still has no other name, and outweighs every site.
    bare = np.logical_or.reduce([sheet.matches(heading, rf"{TOTAL_WORD}\W*") for heading in labels - {""}])
    fits |= bare[called] & (suspects["figure"] >= others["figure"].max())
    totals[called] |= (fits.groupby(suspects["label"]).transform("mean") > 0.5).to_numpy()
    return totals


def _sums_of_the_others(entries: Observations, quantity: str, part: str) -> pd.Index:
    """The series whose values are nearly always the sum of those that differ from it only in this `part`."""
    wholes = entries.numbered("place", "file", *(other for other in PARTS if other != part))
    slots = pd.DataFrame({"series": entries.series, "time": entries.time, "value": entries.values[quantity]})
    slots = slots.assign(whole=wholes[entries.series], name=entries.labels[part].to_numpy()[entries.series])
    slots = slots[(slots["value"] > 0) & (slots["name"] != "")].drop_duplicates(["series", "time"])
    others = slots.groupby(["whole", "time"])["value"]
    # Two equal lanes are no total and its part, unless one is lane 0.
    telling = others.transform("size") >= 3 - (slots["name"] == "0")
    slots["fits"] = (2 * slots["value"] - others.transform("sum")).abs() <= 0.02 * slots["value"]
    votes = slots[telling].groupby("series").agg(fits=("fits", "mean"), values=("value", "nunique"))
    return votes.index[(votes["fits"] >= 0.9) & (votes["values"] >= (1 if quantity == "aadt" else 3))]
