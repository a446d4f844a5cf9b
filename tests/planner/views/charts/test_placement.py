import numpy as np

from placement import place_virtual_variance
from planner.views.charts.placement import Spot, count_curve, virtual_variance_chart
from planner.views.palette import CHOSEN
from roadnet.examples import load_example


def test_chosen_cells_lie_below_the_threshold_and_the_rest_above_it_yet_on_the_chart():
    rocade = load_example("rocade-sud")
    new, existing, rest, threshold = virtual_variance_chart(rocade, place_virtual_variance(rocade), 100).data
    assert (len(new.y), len(existing.y), len(rest.y)) == (8, 0, 38)
    assert max(new.y) < threshold.y[0] == 100 < min(rest.y)
    assert np.isfinite(rest.y).all()


def test_an_unobservable_plan_is_left_off_the_curve_and_a_far_one_makes_the_axis_logarithmic():
    def curve(*values):
        spots = [Spot("<i>Mine</i>", 3, value, CHOSEN) for value in values]
        return count_curve([2, 4], [5.0, 3.0], label="Best", y_title="Vp", spots=spots)

    assert len(curve(None).data) == 1 and curve(4.0).layout.yaxis.type is None
    far = curve(48.0)
    assert far.layout.yaxis.type == "log" and "<" not in far.data[1].name
