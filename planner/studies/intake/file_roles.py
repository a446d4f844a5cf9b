"""What a planner's file can be for."""

from dataclasses import dataclass
from enum import StrEnum

from planner.studies.uploads import Upload


class Role(StrEnum):
    """What a file can be for, in a planner's words."""

    STUDY = "A saved study"
    ROADS = "Roads, or a part of them"
    STATIONS = "A corridor's stations"
    COUNTS = "Traffic counts"
    FORECAST = "A travel model's volumes"
    READINGS = "Detector readings to replay"
    HISTORY = "Past readings to learn from"
    SPEEDS = "Probe speeds"
    EXISTING = "Sensors that I have"
    PLAN = "A plan to compare"
    EXCLUDED = "Roads with no sensor allowed"
    FORBIDDEN = "Areas with no sensor allowed"
    ALLOWED = "The only areas for sensors"
    CATALOGUE = "Sensor types and prices"
    TYPE_RULES = "Roads' rules for sensor types"
    WEIGHTS = "Roads that matter more"
    UNUSED = "Leave it out"


Roles = tuple[Role, ...]
NETWORKS = (Role.ROADS, Role.STATIONS)
TIME_SERIES = (Role.COUNTS, Role.READINGS, Role.HISTORY, Role.SPEEDS)
CELL_LISTS = (Role.EXISTING, Role.PLAN, Role.EXCLUDED)


@dataclass(frozen=True)
class IncomingFile:
    """A file called `name`, and the `roles` that it may have: one if that is clear, else likeliest first.

    `files` is the file itself, with its side files if it has any. `headings` are a table's.
    """

    name: str
    files: Upload
    roles: Roles
    headings: tuple[str, ...] = ()

    @property
    def role(self) -> Role:
        """What it is read as."""
        return self.roles[0]
