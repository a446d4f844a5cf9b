import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reconstruction.observers import Slot, observe
from reconstruction.paper.diagram import default_diagrams
from reconstruction.paper.observer import PaperObserver, default_gain
from roadnet import InputError
from tests.reconstruction.fused.simulated_days import days_on
from tests.reconstruction.small_roads import MINUTE, NOON, diagrams, line, readings, speeds, town

ROAD = line(2, length_km=[1.0, 2.0])


def observer(**options):
    return PaperObserver(
        ROAD, diagrams(2), **{"slot_hours": 1 / 60, "gain": 0.5, "count_weight": 1e6} | options
    )


def test_three_slots_worked_by_hand():
    counts = readings({"c0": [1000, 1000, 1000], "c1": [1000, 400, 1000]})
    density = observe(observer(), counts, speeds(ROAD, {1: 20})).density_vpkm
    # Free flow until the first probe; then 1,000 veh/h means 70 veh/km, and 400 means 100.
    assert density[:, 0] == pytest.approx([10, 40, 55], abs=0.01)
    # In the second slot 10 vehicles pile up on 2 km: 10 + 5 + (100 − 10) / 2.
    assert density[:, 1] == pytest.approx([10, 60, 65], abs=0.01)


def test_a_live_feed_holds_the_last_speed():
    live, flow, none = observer(gain=1), np.full(2, 1000.0), np.full(2, np.nan)
    live.step(Slot(time=NOON, flow_vph=flow, density_vpkm=none, speed_kmh=np.full(2, 15.0)))
    later = live.step(Slot(time=NOON + MINUTE, flow_vph=flow, density_vpkm=none, speed_kmh=none))
    assert later.density_vpkm == pytest.approx([70, 70])


def test_the_evenings_queue_is_forgotten_by_morning():
    counts = readings({"c0": [1000, 1000]}, times=[NOON, NOON + 900 * MINUTE])
    density = observe(observer(gain=0.1), counts, speeds(ROAD, {0: 10, 900: 100})).density_vpkm
    assert density[:, 1] == pytest.approx([70, 10])


def test_without_probes_the_sensors_own_speeds_find_the_queue():
    counts = readings({"c0": [1000, 1000, 0]}, {"c0": [10, 70, 0]})
    density = observe(observer(gain=1, speeds_from=["c0"]), counts).density_vpkm
    assert density[:, 1] == pytest.approx([10, 70, 0])


def test_the_default_gain_forgets_as_fast_whatever_the_slot():
    assert (1 - default_gain(15 / 3600)) ** 20 == pytest.approx(1 - default_gain(5 / 60))


@given(st.integers(0, 999), st.sampled_from([0.25, 5, 60]), st.floats(0.01, 1))
def test_densities_stay_between_zero_and_jam_whatever_is_counted(seed, minutes, gain):
    network, random = town(seed), np.random.default_rng(seed)
    counts = {cell: random.choice([0, 300, 9000, np.nan], 12) for cell in network.cells[::2]}
    probes = speeds(network, dict(enumerate(random.uniform(0, 130, 12))))
    shapes = default_diagrams(network)
    following = PaperObserver(network, shapes, slot_hours=minutes / 60, gain=gain)
    estimates = observe(following, readings(counts, minutes=minutes), probes)
    assert ((estimates.density_vpkm >= 0) & (estimates.density_vpkm <= shapes.jam_density)).all()
    assert (estimates.flow_vph >= 0).all()


@pytest.mark.parametrize("option", [{"gain": 0}, {"gain": 1.5}, {"gain": np.nan}, {"count_weight": 0}])
def test_unusable_weights_are_refused(option):
    with pytest.raises(InputError, match="cannot be used"):
        observer(**option)


@pytest.mark.parametrize(
    ("time", "flow", "message"),
    [(NOON, [1, 1], "in order"), (NOON + MINUTE, [1], "one value a cell"), (NOON + MINUTE, [1, -1], "NaN")],
)
def test_a_live_feeds_bad_slot_is_refused(time, flow, message):
    live, none = observer(), np.full(2, np.nan)
    live.step(Slot(time=NOON, flow_vph=none, density_vpkm=none, speed_kmh=none))
    with pytest.raises(InputError, match=message):
        live.step(Slot(time=time, flow_vph=np.array(flow, float), density_vpkm=none, speed_kmh=none))


def test_on_a_very_large_network_the_flows_are_near_the_exact_ones_and_labelled(monkeypatch):
    days = days_on("rocade-sud-ramps")

    def replayed():
        observer = PaperObserver(days.network, default_diagrams(days.network), slot_hours=0.05)
        return observe(observer, days.readings, sensors=days.sensors)

    exact = replayed()
    monkeypatch.setattr("reconstruction.paper.flow_estimate.MOST_EXACT_CELLS", 10)
    rough = replayed()
    assert not exact.notes and "approximate" in rough.notes[0]
    assert 0 < np.abs(rough.flow_vph - exact.flow_vph).mean() < 0.01 * exact.flow_vph.mean()
