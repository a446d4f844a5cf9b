"""Time and memory for a state's year of counts: python -m benchmarks.count_reading

The file is made up, in TMAS's pipe layout: one row a station, direction, lane and day. A fifth of the
stations are whole, and the others have 48 hours. The baseline is pandas reading it and stacking its hours.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import isolated, print_table
from flowmodel import annual_averages
from roadnet import read_counts
from roadnet.typical_traffic import HOUR_SHARES

STATIONS = 500
HOURS = [f"hour_{hour:02}" for hour in range(24)]


def write_year(path: Path) -> int:
    random, year = np.random.default_rng(0), pd.date_range("2023-01-01", "2023-12-31")
    rows = pd.DataFrame(
        (station, direction, lane, date.year, date.month, date.day)
        for station, start in enumerate(random.integers(0, 363, STATIONS))
        for date in (year if station % 5 == 0 else year[start : start + 2])
        for direction in (1, 5)
        for lane in (1, 2)
    ).set_axis(
        ["station_id", "travel_dir", "travel_lane", "year_record", "month_record", "day_record"], axis=1
    )
    rows[HOURS] = random.poisson(8000 * HOUR_SHARES[0], (len(rows), 24))
    rows.to_csv(path, sep="|", index=False)
    return 24 * len(rows)


def stack_with_pandas(path: Path) -> int:
    rows = pd.read_csv(path, sep="|")
    return len(rows.melt(rows.columns.drop(HOURS).tolist()))


def read(path: Path) -> int:
    return len(read_counts(path))


def read_and_average(path: Path) -> int:
    return len(annual_averages(read_counts(path)))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "year.VOL")
        values = write_year(file)
        runs = {job.__name__: isolated(job, file) for job in (stack_with_pandas, read, read_and_average)}
    baseline = runs["stack_with_pandas"].cpu_seconds
    print_table(
        f"{values:,} hourly counts",
        ["Job", "CPU (s)", "× pandas", "Peak (MB)"],
        ([name, run.cpu_seconds, run.cpu_seconds / baseline, run.peak_mb] for name, run in runs.items()),
    )
