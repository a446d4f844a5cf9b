import runpy

import numpy as np
import pandas as pd
import pytest

from roadnet import expected_flows, find_faults
from roadnet.examples import assets_folder, cnir_sensors, example_count_files, load_example
from roadnet.geometry import geodesic_km


@pytest.mark.parametrize(
    ("name", "cells", "entries", "exits"),
    [("rocade-sud", 46, 2, 3), ("rocade-sud-ramps", 63, 12, 10), ("grid", 25, 4, 4)],
)
def test_examples_are_sound_and_of_the_papers_size(name, cells, entries, exits):
    network = load_example(name)
    assert (len(network), len(network.entries), len(network.exits)) == (cells, entries, exits)
    assert not find_faults(network)


def test_the_rocades_lengths_agree_with_its_line():
    rocade = load_example("rocade-sud")
    slow = rocade.lane == 1
    assert geodesic_km(rocade.geometry[slow]).sum() == pytest.approx(rocade.length_km[slow].sum(), rel=0.02)


def test_off_ramp_shares_are_of_the_whole_section():
    network = load_example("rocade-sud-ramps")
    flows = expected_flows(network)
    shares = [
        flows[network.index[f"S{section:02}-off"]] / flows[network.groups == f"S{section:02}"].sum()
        for section in (4, 6, 10, 13, 15, 18, 20)
    ]
    assert shares == pytest.approx([0.10, 0.18, 0.11, 0.10, 0.16, 0.10, 0.08], abs=1e-4)


def test_the_cnir_loops_are_17_lanes_on_8_sections_of_the_rocade_alone():
    rocade = load_example("rocade-sud")
    loops = cnir_sensors(rocade)
    assert len(loops) == 17
    assert list(np.unique(rocade.groups[rocade.positions(loops)])) == [
        f"S{section:02}" for section in (3, 5, 9, 12, 14, 17, 19, 22)
    ]
    assert cnir_sensors(load_example("grid")) == ()


@pytest.mark.slow
def test_the_town_is_what_its_generator_makes(tmp_path):
    folder = assets_folder() / "town"
    runpy.run_path(str(folder / "generate.py"))["main"](tmp_path)
    for table in (folder / "cells.csv", *example_count_files("town")):
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / table.name), pd.read_csv(table))


def test_the_town_is_sound_and_says_that_it_is_simulated():
    town = load_example("town")
    assert not find_faults(town) and town.geographic
    assert "simulated" in town.name and "simulated" in town.notes[0]
    assert len(example_count_files("town")) == 2 and not example_count_files("grid")
