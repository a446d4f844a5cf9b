"""Sensor lists and networks, as files for other programs."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from flowmodel import with_likely_traffic
from placement import variance_after_loss
from placement.sites import cell_costs
from planner.studies.project import Project
from planner.studies.project_file import SUFFIX, write_project
from planner.tasks.place import Assessment
from planner.tasks.request import PlaceRequest
from roadnet import InputError
from roadnet.formats.networks.cell_tables import write_cell_tables
from roadnet.formats.networks.geojson import write_geojson
from roadnet.formats.tables import csv_text
from roadnet.geometry import midpoints
from roadnet.support.saving import write_atomically

_NEVER_WRITTEN = (".gz", ".zip", ".xlsx", ".parquet", ".shp", ".gpkg")


def sensor_table(request: PlaceRequest, assessment: Assessment) -> pd.DataFrame:
    """One row a sensor. The last two columns say how much each error rises if its whole site fails."""
    network, sensors = request.network, assessment.sensors
    at = network.positions(sensors)
    existing = network.mask(assessment.existing)[at]
    places = midpoints(network.geometry[at]) if network.geographic else np.full((len(at), 2), np.nan)
    after_loss = assessment.errors.after_loss
    return pd.DataFrame(
        {
            "cell": network.cells[at],
            "name": network.names[at],
            "group": network.groups[at],
            "lat": places[:, 1].round(6),
            "lon": places[:, 0].round(6),
            "status": np.where(existing, "existing", "new"),
            "cost": np.where(existing, 0.0, cell_costs(network, request.settings.sensor_model)[at]),
            "error_rise_if_lost_vph": np.round([after_loss[cell] - assessment.error for cell in sensors], 4),
            "variance_rise_if_lost": np.round(_variance_rises(request, assessment), 4),
        }
    )


def sensors_csv(request: PlaceRequest, assessment: Assessment) -> bytes:
    return csv_text(sensor_table(request, assessment)).encode()


def sensors_geojson(request: PlaceRequest, assessment: Assessment) -> bytes:
    """One point a sensor; its geometry is null where the network has no longitude and latitude."""
    rows = json.loads(sensor_table(request, assessment).to_json(orient="records"))
    features = [
        {
            "type": "Feature",
            "geometry": None
            if row["lat"] is None
            else {"type": "Point", "coordinates": [row["lon"], row["lat"]]},
            "properties": row,
        }
        for row in rows
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False).encode()


def write_sensors(request: PlaceRequest, assessment: Assessment, path: Path) -> None:
    """Write GeoJSON if the name ends so, else CSV."""
    if path.suffix.lower() in _NEVER_WRITTEN:
        raise InputError(
            f"{path}: sensors cannot be written in this format. End the name in .csv or .geojson."
        )
    as_geojson = path.suffix.lower() in (".geojson", ".json")
    write_atomically(path, (sensors_geojson if as_geojson else sensors_csv)(request, assessment))


def write_network(project: Project, path: Path) -> None:
    """Write a project file, GeoJSON or a folder of tables, as the name says."""
    name = path.name.lower()
    if name.endswith(SUFFIX):
        write_project(project, path)
    elif name.endswith(".geojson"):
        write_geojson(with_likely_traffic(project.network_with_rules()), path)
    elif path.is_file() or (path.suffix.lower() in (*_NEVER_WRITTEN, ".csv", ".json") and not path.is_dir()):
        raise InputError(
            f"{path}: a network cannot be written as this kind of file. "
            "Name a folder, a .geojson or a .loopwise.json."
        )
    else:
        write_cell_tables(with_likely_traffic(project.network_with_rules()), path)


def _variance_rises(request: PlaceRequest, assessment: Assessment) -> list[float]:
    if assessment.variance is None:
        return [np.nan] * len(assessment.sensors)
    after = variance_after_loss(
        request.network,
        assessment.sensors,
        request.constraints,
        sensor_model=request.settings.sensor_model,
    )
    return [after[cell] - assessment.variance for cell in assessment.sensors]
