from pathlib import Path

import pandas as pd
import pytest

from tests.flowmodel.annual.made_up_counts import between, on, year_of


def test_raw_counts_become_annual_averages_that_read_back(loopwise):
    station = year_of("007", 10_000)
    station.loc[on(station, "2023-03-05"), "count"] = 0
    short = between(year_of("=tube", 2000), "2023-04-04", "2023-04-06")
    pd.concat([station, short])[["site", "time", "count"]].to_csv("raw.csv", index=False)
    result = loopwise.json("counts raw.csv --out annual.csv --days days.csv")
    assert (result["sites"], result["year"], result["whole_stations"]) == (2, 2023, 1)
    assert result["set_aside"] == [{"site": "007", "date": "2023-03-05", "count": 0, "reason": "dead"}]
    saved = pd.read_csv("annual.csv")
    assert list(saved.columns[:5]) == ["site", "aadt", "aadt_low", "aadt_high", "source"]
    assert list(saved["aadt"]) == pytest.approx([10_000, 2000], rel=0.002)
    assert len(pd.read_csv("days.csv")) == 367
    for first, again in zip(result["averages"], loopwise.json("counts annual.csv")["averages"], strict=True):
        assert (again["site"], again["source"]) == (first["site"], first["source"])
        assert again["aadt_low"] == pytest.approx(first["aadt_low"], rel=1e-3)
    assert "007 2023-03-05 dead" in " ".join(loopwise.run("counts raw.csv").stdout.split())


def test_an_unknown_layout_names_the_flag_that_reads_it(loopwise):
    Path("odd.csv").write_text("Ort,Menge\nA,1200\n")
    assert "--count-column ROLE=COLUMN" in loopwise.refusal("counts odd.csv")
    result = loopwise.json("counts odd.csv --count-column site=Ort --count-column aadt=Menge")
    assert result["averages"][0]["aadt"] == 1200
    assert "The roles are" in loopwise.refusal("counts odd.csv --count-column colour=Ort")
    assert "one of the input files" in loopwise.refusal("counts odd.csv --out odd.csv")


def test_sites_are_matched_to_a_network(loopwise):
    Path("points.csv").write_text("id,lat,lon,aadt\nA,45.1922,5.7819,40000\nB,5.7819,45.1922,40000\n")
    first, second = loopwise.json("counts points.csv --network rocade-sud")["averages"]
    assert (first["match"], len(first["cells"].split())) == ("doubtful", 2)
    assert second["match"] == "unmatched" and "swapped" in second["reason"]


def test_peaks_and_factors_are_written(loopwise):
    year_of("A", 10_000)[["site", "time", "count"]].to_csv("raw.csv", index=False)
    loopwise.json("counts raw.csv --peaks peaks.csv --factors factors.csv --miles")
    assert list(pd.read_csv("peaks.csv")["site"]) == ["A"] and len(pd.read_csv("factors.csv"))
    assert "one of the input files" in loopwise.refusal("counts raw.csv --peaks raw.csv")


def test_a_table_is_not_written_under_another_formats_name_or_over_another_table(loopwise):
    Path("sites.csv").write_text("site,aadt\nA,1000\n")
    assert "End the name in .csv" in loopwise.refusal("counts sites.csv --out annual.xlsx")
    assert "--days sites.csv: that is one of" in loopwise.refusal("counts sites.csv --days sites.csv")
    assert "--out and --peaks both name" in loopwise.refusal("counts sites.csv --out a.csv --peaks a.csv")
    assert [path.name for path in Path().iterdir()] == ["sites.csv"]
    assert loopwise.json("counts sites.csv --out annual.txt")["sites"] == 1


def test_a_counter_that_saw_nothing_gets_no_average(loopwise):
    rows = [f"A,2024-05-14 {hour:02}:00,0" for hour in range(24)]
    Path("raw.csv").write_text("\n".join(["site,time,count", *rows]))
    result = loopwise.run("counts raw.csv")
    assert result.exit_code == 0 and "Too little was counted" in result.stderr


def test_the_saved_averages_keep_heavy_vehicles_and_whole_years(loopwise):
    Path("given.csv").write_text("site,aadt,heavy,year\nA,10000,800,2023\nB,900,,\n")
    loopwise.run("counts given.csv --out first.csv")
    loopwise.run("counts first.csv --out again.csv")
    saved = pd.read_csv("again.csv", dtype=str, keep_default_na=False)
    assert [float(saved["heavy"][0]), saved["heavy"][1]] == [800, ""]
    assert list(pd.read_csv("first.csv", dtype=str, keep_default_na=False)["counted_in"]) == ["2023", ""]


@pytest.mark.parametrize("command", ["counts files", "estimate grid --counts files"])
@pytest.mark.parametrize("flag", ["--out", "--receipt"])
def test_no_file_in_a_folder_of_counts_is_written_over(loopwise, command, flag):
    Path("files").mkdir()
    Path("files/a.csv").write_text("site,aadt\nA,100\n")
    assert "Choose another name" in loopwise.refusal(f"{command} {flag} files/a.csv")
    assert Path("files/a.csv").read_text() == "site,aadt\nA,100\n"
