"""The formats that a year's volumes can be written in, and the writers of the short ones."""

import json
from pathlib import Path

import numpy as np
import shapely

from flowmodel.volumes.result import ESTIMATED
from planner.tasks.annual_return import AnnualReturn
from planner.views import qgis_styles
from planner.views.file_formats import FileFormat, FileFormats, Needs
from planner.views.layers import Detail, Markers, Widths
from planner.views.palette import EXISTING_SITE, GREY, KNOWN_SCALE, Symbol
from planner.views.returns.plain_tables import count_site_table, road_table
from planner.views.sumo_files import edge_data
from planner.views.units import Units
from planner.views.volume_layers import UNIT, band_details, both_ways, by_traffic, traffic_bands
from roadnet.counts import COUNTED, SHORT_COUNT
from roadnet.formats.layers.geopackages import StyledLayer, geopackage, points_of
from roadnet.formats.tables import csv_text

RETURN_FORMATS = FileFormats(
    [
        FileFormat(
            "Annual return",
            ".xlsx",
            f"{__package__}.workbook:return_workbook",
            "totals, stations and method, for Excel",
            label="-return",
        ),
        FileFormat(
            "CSV", ".csv", f"{__name__}:volumes_csv", "every road's volume and 90% band", label="-volumes"
        ),
        FileFormat(
            "GeoPackage",
            ".gpkg",
            f"{__name__}:volumes_geopackage",
            "roads and counts, styled for QGIS",
            Needs.COORDINATES,
            "-volumes",
        ),
        FileFormat(
            "GeoJSON",
            ".geojson .json",
            f"{__name__}:volumes_geojson",
            "the roads, for a GIS",
            Needs.COORDINATES,
            "-volumes",
        ),
        FileFormat("Map", ".html .htm", f"{__name__}:volumes_map", "one file to publish", label="-map"),
        FileFormat(
            "SUMO",
            ".xml",
            f"{__name__}:volumes_edge_data",
            "edge data to sample routes from",
            label="-edgedata",
        ),
    ],
    "volumes cannot be written in this format. End the name in .csv or .geojson, in .gpkg, "
    "in .xlsx for the annual return, in .html for a map, or in .xml for SUMO edge data.",
)


def write_return(figures: AnnualReturn, path: Path | str, *, miles: bool = False) -> None:
    """Write a year's volumes.

    Parameters
    ----------
    figures
        What to write.
    path
        Its ending chooses the format: .xlsx, .csv, .gpkg, .geojson, .html or .xml.
    miles
        For all that people read. Columns for programs keep their kilometres.
    """
    RETURN_FORMATS.named(path).save(figures, path, Units(miles))


def volumes_csv(figures: AnnualReturn, units: Units) -> str:
    return csv_text(road_table(figures, units))


def volumes_geojson(figures: AnnualReturn, units: Units) -> str:
    """One line a cell. Its geometry is null where there is no longitude and latitude."""
    network, table = figures.estimate.volumes.network, road_table(figures, units)
    lines = shapely.to_geojson(network.geometry) if network.geographic else [None] * len(network)
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    features = [
        f'{{"type": "Feature", "geometry": {line or "null"}, '
        f'"properties": {json.dumps(row, ensure_ascii=False)}}}'
        for line, row in zip(lines, rows, strict=True)
    ]
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n"


def volumes_geopackage(figures: AnnualReturn, units: Units) -> bytes:
    volumes, sites = figures.estimate.volumes, count_site_table(figures)
    network = volumes.network
    sources = {COUNTED: KNOWN_SCALE[0], SHORT_COUNT: KNOWN_SCALE[2], ESTIMATED: GREY}
    styles = {
        "Daily traffic": qgis_styles.banded_lines(
            'coalesce("two_way_total", "aadt")', *traffic_bands(both_ways(volumes))
        ),
        "Source": qgis_styles.lines_by_word("rests_on", sources),
    }
    layers = {
        "roads": StyledLayer(
            road_table(figures, units), network.geometry, "LineString", figures.basis, styles
        )
    }
    if len(sites):
        # A count that was given by its cell lies halfway along it.
        first = [network.index.get(it, network.index.get(it.split("+")[0], -1)) for it in sites["cells"]]
        lines = np.r_[network.geometry, [None]][first]
        points = points_of(sites) if network.geographic else np.full(len(sites), None)
        points = np.where(
            shapely.is_missing(points), shapely.line_interpolate_point(lines, 0.5, normalized=True), points
        )
        looks = {COUNTED: ("circle", sources[COUNTED]), SHORT_COUNT: ("triangle", sources[SHORT_COUNT])}
        style = {"Source": qgis_styles.points_by_word("source", looks | {"": ("square", GREY)})}
        layers["count_sites"] = StyledLayer(sites, points, "Point", figures.basis, style)
    return geopackage(layers, network)


def volumes_map(figures: AnnualReturn, units: Units) -> str:
    from planner.views.maps.published import published_map

    volumes, heavy, used = figures.estimate.volumes, figures.estimate.heavy, figures.estimate.counts.counts
    network = volumes.network
    lorries = [
        f"{aadt:,.0f} {UNIT} ({source})" for aadt, source in zip(heavy.aadt, heavy.source, strict=True)
    ]
    basis = "Roads without a count are estimated." if len(used) else "No road is counted: all are guesses."
    return published_map(
        network,
        title=f"Traffic volumes: {network.name}",
        captions=[
            f"{figures.basis}. {basis} Point at a road for its figure and its source.",
            "Its 90% band should hold the true volume nine times in ten.",
            network.credit and f"Roads: {network.credit}",
        ],
        colours=by_traffic(volumes),
        widths=Widths("This direction", volumes.aadt, UNIT),
        details=[*band_details(volumes), Detail("Heavy vehicles", np.array(lorries, dtype=object))],
        overlays=[
            Markers("Count", [it[0] for it in used.cells], Symbol("circle", EXISTING_SITE, 6, hollow=True))
        ],
        miles=units.miles,
    )


def volumes_edge_data(figures: AnnualReturn, units: Units) -> bytes:
    table = road_table(figures)[["aadt", "aadt_low", "aadt_high", "heavy", "peak_hour"]]
    label = f"{figures.average}_average_day_{figures.year or 'undated'}"
    return edge_data(figures.estimate.volumes.network, table, label, figures.basis)
