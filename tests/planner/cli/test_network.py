import socket
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest


def write_fork(ratios=(0.2, 0.6)):
    Path("cells.csv").write_text("cell,from_node,to_node,length_km\n007,1,2,1\nNA,2,3,2\n-12#3,2,4,0.5\n")
    Path("turns.csv").write_text("from_cell,to_cell,ratio\n007,NA,{}\n007,-12#3,{}\n".format(*ratios))


def test_info_counts_and_warns(loopwise):
    write_fork((0.25, 0.75))
    facts = loopwise.json("info .")
    assert [facts[key] for key in ("cells", "entries", "exits", "length_km")] == [3, 1, 2, 3.5]
    assert any("Inflow is guessed" in warning for warning in facts["warnings"])


def test_a_fault_names_the_file_and_cell_and_repair_says_what_it_did(loopwise):
    write_fork()
    assert "cells.csv: The splitting ratios out of '007'" in loopwise.refusal("info cells.csv")
    assert "Rescaled" in " ".join(loopwise.json("convert cells.csv --repair --out mended")["warnings"])
    assert list(pd.read_csv("mended/turns.csv")["ratio"]) == pytest.approx([0.25, 0.75])


@pytest.mark.sweep
@pytest.mark.parametrize("out", ["tables", "rocade.final", "rocade.geojson", "rocade.loopwise.json"])
def test_a_converted_network_scores_as_the_original(loopwise, out):
    loopwise.json(f"convert rocade-sud-ramps --out {out}")
    before, after = (loopwise.json(f"score {source} --sensors cnir") for source in ("rocade-sud-ramps", out))
    assert after["rmse_vph"] == pytest.approx(before["rmse_vph"], rel=1e-9)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("info nowhere.csv", "nowhere.csv: no such file or folder"),
        ("convert grid --out grid.shp", "Name a folder, a .geojson or a .loopwise.json"),
    ],
)
def test_bad_paths_are_explained(loopwise, line, message):
    assert message in loopwise.refusal(line)


def test_a_port_in_use_is_explained(loopwise):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = loopwise.run(f"--port {taken.getsockname()[1]}")
    assert result.exit_code == 2
    assert "Choose another --port" in result.stderr


def test_help_loads_no_heavy_library():
    probe = "import sys, planner.cli; print({'numpy', 'pandas', 'streamlit'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", probe], text=True).strip() == "set()"


@pytest.mark.parametrize("source", [".", "cells.csv"])
def test_convert_does_not_write_over_its_source(loopwise, source):
    write_fork((0.25, 0.75))
    before = Path("cells.csv").read_text()
    assert "one of the input files" in loopwise.refusal(f"convert {source} --out .")
    assert Path("cells.csv").read_text() == before


def test_a_road_files_volume_with_a_point_for_thousands(loopwise):
    line = '{"type": "LineString", "coordinates": [[5, 45], [5.01, 45]]}'
    Path("r.geojson").write_text(
        '{"type": "FeatureCollection", "features": '
        f'[{{"type": "Feature", "geometry": {line}, "properties": {{"DTV": "12.400"}}}}]}}'
    )
    loopwise.json("convert r.geojson --out tables")
    assert list(pd.read_csv("tables/cells.csv")["counted_aadt"]) == [6200, 6200]
