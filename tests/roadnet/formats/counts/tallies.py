"""Short ways to write rows of counts, to read them, and to look at what was read."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from roadnet import read_counts

# Hour h has 100 + h vehicles, so a shift by one hour shows.
DAY = [100 + hour for hour in range(24)]


def read(*lines, files=None, folder=None, encoding="utf-8", **options):
    """Read lines of text as `counts.csv`, or several files given by name; in a `folder`, if one is given."""
    files = files or {"counts.csv": lines}
    with TemporaryDirectory() as scratch:
        paths = [Path(folder or scratch, name) for name in files]
        for path in paths:
            path.write_text("\n".join(files[path.name]) + "\n", encoding=encoding)
        return read_counts(paths, **options)


def row(*values, sep=","):
    flat = (item for value in values for item in (value if isinstance(value, list) else [value]))
    return sep.join(map(str, flat))


def hours(records, site):
    slots = records.slots[records.slots["site"] == site]
    return dict(zip(slots["time"].dt.strftime("%Y-%m-%d %H"), slots["count"], strict=True))


def day_of(date, counts=DAY):
    return {f"{date} {hour:02}": count for hour, count in enumerate(counts) if not np.isnan(count)}


def averages(records):
    return dict(zip(records.averages["site"], records.averages["aadt"], strict=True))


def site(records, name):
    return records.sites.set_index("site").loc[name]


def said(records):
    return " ".join(records.notes)


def hourly(name, *more, date="2024-03-05", counts=DAY):
    """The rows of a day at one site: its name, the time, any `more` values, and the count."""
    return [row(name, f"{date} {hour:02}:00", *more, count) for hour, count in enumerate(counts)]
