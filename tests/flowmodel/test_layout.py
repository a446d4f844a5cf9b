import pandas as pd
import pytest
from scipy.spatial.distance import pdist

from flowmodel.layout import Layout
from roadnet import build_network


def test_the_roads_of_a_corridor_with_no_map_lie_as_far_apart_as_by_road():
    cells = {"cell": [*"abc"], "from_node": [*"123"], "to_node": [*"234"], "length_km": [1.0, 3.0, 2.0]}
    layout = Layout.of(build_network(pd.DataFrame(cells)))
    assert pdist(layout.middle_km) == pytest.approx([2, 4.5, 2.5])
