"""The released functions that now only forward still give what today's do."""

from dataclasses import replace

import loopwise
from planner import api
from planner.report import report_html
from planner.views import exports
from planner.views.report import plan_report
from tests.planner.views.plans import crossroads

PROJECT = loopwise.Project(
    crossroads(), loopwise.Constraints(budget=2), settings=loopwise.Settings(method="robust")
)
REQUEST = loopwise.PlaceRequest.of(PROJECT)


def test_a_bare_assessment_is_exported_as_its_ledger_is(tmp_path):
    ledger = loopwise.place(REQUEST)
    assessment = api.assess(PROJECT, api.make_plan(PROJECT).sensors)
    for kind in exports.formats_for(PROJECT.network).values():
        exports.write_sensors(REQUEST, assessment, old := tmp_path / f"old{kind.suffix}")
        assert exports.format_named(old, PROJECT.network) in exports.SENSOR_FORMATS.values()
        if kind.suffix in (".csv", ".geojson", ".kml"):
            loopwise.write_plan(ledger, new := tmp_path / f"new{kind.suffix}")
            assert old.read_bytes() == new.read_bytes() == kind.write(REQUEST, assessment)
    assert api.sensor_table(PROJECT, assessment).equals(exports.sensor_table(REQUEST, ledger))
    assert exports.bill_of_quantities(REQUEST, assessment)["Quantity"].tolist() == [2, 2]

    loopwise.write_plan(replace(ledger, command="again"), report := tmp_path / "new.html")
    assert plan_report(REQUEST, assessment, plan=ledger.plan, command="again") == report.read_text("utf-8")


def test_a_report_is_written_from_a_comparison_in_pieces():
    plans = loopwise.SensorList("a", ("c12",)), loopwise.SensorList("b", ("c23", "c73"))
    comparison = loopwise.compare(loopwise.CompareRequest(REQUEST, plans))
    report = report_html(PROJECT, comparison.contenders, comparison.change, command="again", notes=["Mine."])
    assert comparison.finding in report and "Mine." in report and "<pre>again</pre>" in report
