"""The options that commands share, and how what they name is opened."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, TypeVar

from typer import Argument, Option

from planner.cli.output import print_notes

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

    from planner.studies.project import Project
    from planner.studies.recordings import Recording
    from planner.studies.sensor_lists import SensorList

Settings = TypeVar("Settings", bound="DataclassInstance")
AsJson = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
DayFirst = Annotated[
    bool | None, Option("--day-first/--month-first", help="How to read a date like 01/02/2024.")
]
TimeZone = Annotated[str | None, Option(help="The road's zone, for times given in UTC: Europe/Paris.")]
_COLUMN_HELP = "Which column of the readings is which, or its unit: flow=q, speed_unit=mph. May be repeated."
_FIELD_HELP = (
    "The network's column for road_class, lanes, speed, direction, name, volume or forecast, perhaps with "
    "its codes or unit: road_class=Major:1=primary,2=secondary or speed=LIMIT:mph. May be repeated."
)


@dataclass(frozen=True)
class NetworkSource:
    network: Annotated[
        str,
        Argument(
            metavar="NETWORK",
            help="A file, a folder, a zip, or an example: rocade-sud, rocade-sud-ramps, grid, town.",
        ),
    ]
    repair: Annotated[
        bool, Option("--repair", help="Drop cells on no entry-to-exit path; rescale ratios.")
    ] = False
    field: Annotated[list[str] | None, Option(metavar="ROLE=COLUMN", help=_FIELD_HELP)] = None
    road_class: Annotated[list[str] | None, Option(help="Keep this class of road. May be repeated.")] = None
    area: Annotated[Path | None, Option(help="Clip the network to these GeoJSON polygons.")] = None
    length_unit: Annotated[
        Literal["m", "km", "ft", "mi"] | None, Option(help="If the file does not say.")
    ] = None
    crs: Annotated[str | None, Option(help="If the file does not say: EPSG:2154, for one.")] = None
    layer: Annotated[str | None, Option(help="The layer of a GeoPackage that has several.")] = None
    road: Annotated[
        str | None, Option(help="The road and direction, in a station list that has several.")
    ] = None

    def open(self, *, in_pieces: bool = False) -> "Project":
        """Open a network, and print what it assumes. It must be sound, unless it may be `in_pieces`."""
        from planner.studies.intake.new_project import open_project
        from roadnet import assumptions, require_sound

        project = open_project(
            self.network,
            repair=self.repair,
            road_classes=[name.strip() for names in self.road_class or () for name in names.split(",")]
            or None,
            area=self._outline(),
            length_unit=self.length_unit,
            crs=self.crs,
            layer=self.layer,
            road=self.road,
            fields=self.field,
        )
        if not in_pieces:
            require_sound(project.network, source=self.network)
        print_notes(project.network.notes if in_pieces else assumptions(project.network))
        return project

    def _outline(self) -> object:
        if self.area is None:
            return None
        from roadnet.formats.layers.areas import read_areas

        return read_areas(self.area)


@dataclass(frozen=True)
class ReadingFlags:
    """What a detector or speed file may leave unsaid."""

    vehicle_length: Annotated[
        float | None, Option(help="In metres, to turn occupancy into density. Default: 6.4.")
    ] = None
    day_first: DayFirst = None
    time_zone: TimeZone = None
    detector_column: Annotated[list[str] | None, Option(metavar="ROLE=COLUMN", help=_COLUMN_HELP)] = None
    speed_column: Annotated[
        list[str] | None, Option(metavar="ROLE=COLUMN", help="The same for the speeds.")
    ] = None

    def recording(
        self,
        project: "Project",
        detectors: Path | None,
        speeds: Path | None,
        flag: str,
        kept: "Recording | None" = None,
    ) -> "Recording | None":
        """The files that `flag` and --speeds name; or else the project's own, `kept`, if any."""
        from planner.studies.recordings import Recording, Source
        from roadnet import InputError
        from roadnet.formats.readings import column_mapping

        if (self.detector_column and not detectors) or (self.speed_column and not speeds):
            raise InputError(f"--detector-column needs {flag}, and --speed-column needs --speeds. Add it.")
        probes = Source(speeds, column_mapping(self.speed_column or ())) if speeds else None
        if detectors is None and kept:
            options = {"day_first": self.day_first, "time_zone": self.time_zone}
            return overridden(kept, speeds=probes, vehicle_length_m=self.vehicle_length, **options)
        if detectors is None:
            if speeds is not None:
                raise InputError(f"--speeds {speeds} needs {flag} too. Add {flag} for the same period.")
            return None
        length = overridden(project.settings.replay, vehicle_length_m=self.vehicle_length).vehicle_length_m
        loops = Source(detectors, column_mapping(self.detector_column or ()))
        return Recording(loops, probes, length, self.day_first, self.time_zone)


def read_sensors(source: str, project: "Project") -> "SensorList":
    """Read what `--sensors` or `--existing` names, and print how far any points were moved."""
    from planner.studies.sensor_lists import open_sensor_list

    listed = open_sensor_list(source, project)
    print_notes(listed.notes)
    return listed


def overridden(settings: Settings, **given: object) -> Settings:
    """Flags that were given win over the project file; the others leave it as it is."""
    return replace(settings, **{name: value for name, value in given.items() if value is not None})
