"""The options that several commands share, and how what they name is opened."""

from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, TypeVar

from typer import Argument, Option

import loopwise
from planner.cli.output import print_notes, require_suffix
from planner.cli.trusting import Trust, trusted_periods

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

    from roadnet.receipt import Receipt
    from roadnet.support.progress import Progress

Settings = TypeVar("Settings", bound="DataclassInstance")
AsJson = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
DayFirst = Annotated[
    bool | None, Option("--day-first/--month-first", help="How to read a date like 01/02/2024.")
]
TimeZone = Annotated[str | None, Option(help="The road's zone, for times given in UTC: Europe/Paris.")]
Miles = Annotated[bool, Option("--miles", help="Miles in all that is for people. JSON keeps its kilometres.")]
NoMiles = Annotated[bool, Option("--miles", help="Taken as by other commands; there are no lengths here.")]
Year = Annotated[int | None, Option(help="Age the counts to this year. Default: that of the latest count.")]
Growth = Annotated[
    float | None,
    Option(help="Traffic's yearly change, 0.01 for 1%. Default: learnt from the counts, or none."),
]
ReceiptFile = Annotated[
    Path | None, Option(help="Write what became of every row of every file to this CSV file.")
]
COUNT_COLUMN_HELP = "Which column of the counts is which, such as count=Total. May be repeated."
CountColumns = Annotated[list[str] | None, Option(metavar="ROLE=COLUMN", help=COUNT_COLUMN_HELP)]
COUNT_CRS_HELP = "The system of the counts' coordinates, if the file does not say: EPSG:2263, for one."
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

    def open(self, *, in_pieces: bool = False) -> "loopwise.Project":
        """Open a network, and print what it assumes. It must be sound, unless it may be `in_pieces`."""
        project = loopwise.open_project(
            self.network,
            repair=self.repair,
            road_classes=[name.strip() for names in self.road_class or () for name in names.split(",")]
            or None,
            area=self.area and loopwise.read_areas(self.area),
            length_unit=self.length_unit,
            crs=self.crs,
            layer=self.layer,
            road=self.road,
            fields=self.field,
        )
        if not in_pieces:
            loopwise.require_sound(project.network, source=self.network)
        print_notes(project.network.notes if in_pieces else loopwise.assumptions(project.network))
        return project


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
        project: "loopwise.Project",
        detectors: Path | None,
        speeds: Path | None,
        flag: str,
        kept: "loopwise.Recording | None" = None,
    ) -> "loopwise.Recording | None":
        """The files that `flag` and --speeds name; or else the project's own, `kept`, if any."""
        if (self.detector_column and not detectors) or (self.speed_column and not speeds):
            raise loopwise.InputError(
                f"--detector-column needs {flag}, and --speed-column needs --speeds. Add it."
            )
        probes = loopwise.Source(speeds, loopwise.column_mapping(self.speed_column or ())) if speeds else None
        if detectors is None and kept:
            options = {"day_first": self.day_first, "time_zone": self.time_zone}
            return overridden(kept, speeds=probes, vehicle_length_m=self.vehicle_length, **options)
        if detectors is None:
            if speeds is not None:
                raise loopwise.InputError(
                    f"--speeds {speeds} needs {flag} too. Add {flag} for the same period."
                )
            return None
        length = overridden(project.settings.replay, vehicle_length_m=self.vehicle_length).vehicle_length_m
        loops = loopwise.Source(detectors, loopwise.column_mapping(self.detector_column or ()))
        return loopwise.Recording(loops, probes, length, self.day_first, self.time_zone)


@dataclass(frozen=True)
class CountOptions:
    """What is known of daily volumes: counts, and a forecast."""

    counts: Annotated[
        list[Path] | None,
        Option(help="Traffic counts: a table, GIS layer, folder or zip; or a station list. May be repeated."),
    ] = None
    year: Year = None
    growth: Growth = None
    count_column: CountColumns = None
    count_crs: Annotated[str | None, Option(help=COUNT_CRS_HELP)] = None
    trust: Trust = None
    volumes: Annotated[
        Path | None, Option(help="A travel model's forecast, as a table of cell and aadt: a hint.")
    ] = None

    @property
    def files(self) -> list[Path | None]:
        return [*(self.counts or ()), self.volumes]

    def applied_to(
        self,
        project: "loopwise.Project",
        *,
        day_first: bool | None = None,
        time_zone: str | None = None,
        progress: "Progress | None" = None,
    ) -> "loopwise.Project":
        """The project with these counts and this forecast, in place of any that it has."""
        from roadnet.support.progress import silent

        network, counts, forecast = project.network, None, None
        if self.volumes is not None:
            forecast = loopwise.Forecast.of(
                network, loopwise.read_forecast(self.volumes, network), self.volumes.name
            )
        if self.counts:
            counts = loopwise.read_counts(
                self.counts,
                mapping=loopwise.count_mapping(self.count_column or ()),
                day_first=day_first,
                time_zone=time_zone,
                crs=self.count_crs,
                progress=progress or silent,
            )
        project = overridden(
            project, counts=counts, forecast=forecast, count_year=self.year, growth=self.growth
        )
        # In a replay, a detector goes by its cell.
        stations = chain(project.counts.sites["site"] if project.counts else (), network.cells)
        return overridden(project, trusted=project.trusted + trusted_periods(self.trust, stations))


def read_sensors(source: str, project: "loopwise.Project") -> "loopwise.SensorList":
    """Read what `--sensors` or `--existing` names, and print how far any points were moved."""
    listed = loopwise.open_sensor_list(source, project)
    print_notes(listed.notes)
    return listed


def overridden(settings: Settings, **given: object) -> Settings:
    """Flags that were given win over the project file; the others leave it as it is."""
    return replace(settings, **{name: value for name, value in given.items() if value is not None})


def check_receipt_file(path: Path | None, *others: Path | str | None) -> None:
    """Refuse, before any work, a `--receipt` that is no CSV file or is one of the `others`."""
    require_suffix("--receipt", path, "a receipt is a CSV file", ".csv")
    if path and any(other and Path(other).resolve() == path.resolve() for other in others):
        raise loopwise.InputError(f"--receipt {path}: that is one of the other files. Choose another name.")


def write_receipt(path: Path | None, receipt: "Receipt") -> None:
    if path is not None:
        loopwise.write_csv(loopwise.receipt_table(receipt), path)


def receipt_notes(receipt: "Receipt") -> list[str]:
    """For each layout that was used: its files, and how many of their rows."""
    from roadnet.errors import counted, name_some

    notes = []
    for layout in dict.fromkeys(file.layout for file in receipt if file.layout):
        files = [file for file in receipt if file.layout == layout]
        used, rows = sum(file.used for file in files), sum(file.rows for file in files)
        names = name_some((file.file for file in files), most=3)
        notes.append(f"Read {names} ({layout}): {used:,} of {counted(rows, 'row')} used.")
    return notes
