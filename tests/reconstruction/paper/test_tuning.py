import pytest

from reconstruction import PaperObserver, calibrate, observe
from reconstruction.paper.tuning import tune_paper_observer
from roadnet import InputError
from tests.reconstruction.fused.simulated_days import days_on
from tests.reconstruction.small_roads import line, readings


@pytest.mark.slow
@pytest.mark.parametrize("survey", [False, True])
def test_the_tuned_paper_observer_does_better_the_next_day(survey):
    days = days_on("rocade-sud-ramps")
    history = days.survey if survey else days.survey.on(days.sensors)
    diagrams = calibrate(days.network, history).diagrams
    tuned = tune_paper_observer(
        days.network, diagrams, days.sensors, history.at(slice(130, 210)), days.speeds
    )

    def error(**settings):
        observer = PaperObserver(days.network, diagrams, slot_hours=history.slot_hours, **settings)
        return days.error(observe(observer, days.readings, days.speeds, sensors=days.sensors))

    assert error(gain=tuned.gain, count_weight=tuned.count_weight) < error()


def test_one_site_is_too_few_to_tune_on():
    network, history = line(3), readings({"c0": [900] * 9}, {"c0": [12] * 9})
    with pytest.raises(InputError, match="fewer than two sites"):
        tune_paper_observer(network, calibrate(network, None).diagrams, ["c0"], history)
