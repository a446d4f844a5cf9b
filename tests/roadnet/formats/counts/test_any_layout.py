"""Known counts, written in a random layout, give the same annual averages or a refusal."""

import csv
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st

from flowmodel import annual_averages
from roadnet import CountRecords, InputError, read_counts
from roadnet.formats.counts import preview_counts
from roadnet.typical_traffic import HOUR_SHARES
from tests.roadnet.formats.tables.small_files import damaged

SPLITS = {
    "none": ("", [""]),
    "lanes": ("Lane", ["1", "2"]),
    "lanes from zero": ("lane_no", ["0", "1", "2"]),
    "classes": ("Vehicle Class", ["Car", "HGV", "Motor cycle"]),
    "unknown": ("Teil", ["x", "y"]),
}


@dataclass(frozen=True)
class Layout:
    shape: str
    split: str
    total: str | None
    minutes: int
    at_end: bool
    per_hour: bool
    site: str
    dates: str
    hour_heading: str
    delimiter: str
    encoding: str
    title: bool
    dirt: bool
    files: int


LAYOUTS = st.builds(
    Layout,
    shape=st.sampled_from(["stamp", "date and time", "hours across", "parts across"]),
    split=st.sampled_from(list(SPLITS)),
    total=st.sampled_from([None, "Total", "99"]),
    minutes=st.sampled_from([60, 15]),
    at_end=st.booleans(),
    per_hour=st.booleans(),
    site=st.sampled_from(["site", "Station ID", "COUNTER", "Messort"]),
    dates=st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d %b %Y", "%Y%m%d"]),
    hour_heading=st.sampled_from(["%H:%M", "%I:%M %p", "vol_%H%M"]),
    delimiter=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    title=st.booleans(),
    dirt=st.booleans(),
    files=st.integers(1, 2),
)


def rows_of(layout, counts, first_day):
    """`counts` is sites by days by slots by parts."""
    heading, parts = SPLITS[layout.split]
    step, start = timedelta(minutes=layout.minutes), datetime(*first_day.timetuple()[:3])
    if layout.total and heading and (layout.total == "Total" or layout.shape != "parts across"):
        parts, counts = [*parts, layout.total], np.concatenate([counts, counts.sum(3, keepdims=True)], 3)
    for site, day, slot, part in np.ndindex(counts.shape):
        row = {layout.site: f"Süd {site}"} | ({heading: parts[part]} if heading else {})
        time = start + timedelta(days=day) + slot * step
        if layout.shape == "hours across":
            names = [f"{start + at * step:{layout.hour_heading}}" for at in range(counts.shape[2])]
            if not slot:
                yield (
                    row
                    | {"Date": f"{time:{layout.dates}}"}
                    | dict(zip(names, counts[site, day, :, part], strict=True))
                )
            continue
        time += step * layout.at_end
        clock = "End time" if layout.at_end else "Time"
        row |= (
            {clock: f"{time:{layout.dates} %H:%M}"}
            if layout.shape == "stamp"
            else {"Date": f"{time:{layout.dates}}", clock: f"{time:%H:%M}"}
        )
        if layout.shape == "parts across" and heading:
            names = [
                name if name == "Total" or layout.split == "classes" else f"{heading[:4]} {name}"
                for name in parts
            ]
            if not part:
                yield {key: row[key] for key in row if key != heading} | dict(
                    zip(names, counts[site, day, slot], strict=True)
                )
        else:
            scale = 60 // layout.minutes if layout.per_hour else 1
            yield row | {
                "Flow (veh/h)" if layout.per_hour else "Volume": scale * counts[site, day, slot, part]
            }


def save(folder, layout, rows, random):
    headings = list(rows[0])
    rows = [[row[heading] for heading in headings] for row in rows]
    if layout.dirt:
        rows += [rows[0], [], ["Total"]]
    rows = [rows[at] for at in random.permutation(len(rows))] if layout.files == 1 else rows
    for number, share in enumerate(np.array_split(np.arange(len(rows)), layout.files)):
        with (folder / f"{number}.csv").open("w", encoding=layout.encoding, newline="") as file:
            titles = [["Traffic survey"], []] * layout.title
            csv.writer(file, delimiter=layout.delimiter).writerows(
                [*titles, headings, *(rows[at] for at in share)]
            )
    return len(rows)


@settings(max_examples=settings().max_examples * 3 // 2)
@given(LAYOUTS, st.dates(date(2019, 1, 1), date(2024, 12, 1)), st.integers(0, 99))
def test_the_same_averages_or_a_refusal(tmp_path_factory, layout, first_day, seed):
    random, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("layout")
    shares = HOUR_SHARES[0].repeat(60 // layout.minutes) * layout.minutes / 60
    levels = random.uniform(2000, 9000, (2, 1, 1, len(SPLITS[layout.split][1])))
    counts = random.poisson(levels * shares[:, None] * np.ones((1, 2, 1, 1)))
    written = save(folder, layout, list(rows_of(layout, counts, first_day)), random)
    try:
        records = read_counts(folder)
    except InputError as refusal:
        event("refused")
        assert refusal.settings
        assert layout.split == "unknown" or layout.site == "Messort" or "/" in layout.dates
        return
    slots = pd.DataFrame(
        {
            "site": np.repeat(["Süd 0", "Süd 1"], 48),
            "time": np.tile(pd.date_range(first_day, periods=48, freq="h"), 2),
            "minutes": 60,
            "count": counts.reshape(96, -1).sum(axis=1),
        }
    )
    known = annual_averages(CountRecords(sites=slots[["site"]].drop_duplicates(), slots=slots)).table
    found = annual_averages(records).table.sort_values("site")
    assert list(found["aadt"]) == pytest.approx(list(known["aadt"]))
    assert sum(file.rows for file in records.receipt) == written


SAMPLES = [
    "site,name,lat,lon,dir,year,aadt,heavy\na,Elm,45.1,5.7,NB,2024,900,40\nb,Oak,45.2,5.8,,2023,700,\n",
    "Site: K4\n\nDate,Time,lane,class,count\n"
    + "".join(f"13/05/2024,{h}:00,{h % 2},car,{h}5\n" for h in range(7)),
    "site,date,NB,SB,Total\nA,2024-05-13,5,6,11\nA,2024-05-14,,,9\n",
    "site,date,0-1,1-2,2-3,3-4\nA,2024-05-13,1,2,3,4\n",
    "time,speed\n"
    + "".join(f"2024-05-13 07:{minute:02}:{minute},50\n" for minute in (11, 12, 17, 18, 26, 31, 44, 46, 57)),
    "3|2|1|77|1|0|2025|2|3|2|0|1" + "|5" * 24,
    "3021R000101111601053" + "00100" * 24 + "0",
]


@given(st.sampled_from(SAMPLES).flatmap(lambda text: damaged(text.encode())))
def test_damage_gives_counts_or_a_message(tmp_path, content):
    (tmp_path / "a.csv").write_bytes(content)
    with suppress(InputError):
        preview_counts(tmp_path / "a.csv")
        records = read_counts(tmp_path / "a.csv")
        assert records.receipt[0].used and (records.slots["count"] >= 0).all()
