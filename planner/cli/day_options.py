"""The options that say which day to replay, for `replay` and `compare`."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from planner.cli.options import ReadingOptions, overridden

if TYPE_CHECKING:
    import numpy as np

    from planner.studies.project import Project
    from planner.tasks.days import Day
    from roadnet.support.progress import Progress


@dataclass(frozen=True)
class DayOptions:
    detectors: Annotated[Path | None, Option(help="Detector readings. Default: a simulated day.")] = None
    speeds: Annotated[Path | None, Option(help="Probe speeds for the same period.")] = None
    start: Annotated[
        str | None,
        Option("--from", metavar="TIME", help="Calibrate before this, replay from it: 2024-04-22T07:00."),
    ] = None
    seed: Annotated[int | None, Option(help="Which simulated day. Default: 0.")] = None
    survey: Annotated[
        bool | None,
        Option(
            "--survey/--no-survey", help="Calibrate on cells without a sensor too. Default: only with files."
        ),
    ] = None

    def open(self, project: "Project", reading: ReadingOptions, progress: "Progress") -> "Day":
        """Read the files, or simulate a day if there are none."""
        from planner.tasks.days import recorded_day, simulated_day
        from roadnet import InputError
        from roadnet.formats.readings import read_detectors, read_speeds

        network = project.network
        settings = overridden(
            project.settings.replay,
            seed=self.seed,
            survey=self.survey,
            vehicle_length_m=reading.vehicle_length,
        )
        start = None if self.start is None else _time(self.start, reading.time_zone)
        if self.detectors is None:
            if self.speeds is not None:
                raise InputError(
                    f"--speeds {self.speeds} needs --detectors too. Give neither for a simulated day."
                )
            return simulated_day(
                network, seed=settings.seed, survey=settings.survey, start=start, progress=progress
            )
        progress(0, "Reading the files")
        clock: dict[str, Any] = {"day_first": reading.day_first, "time_zone": reading.time_zone}
        readings = read_detectors(
            self.detectors,
            network,
            vehicle_length_m=settings.vehicle_length_m,
            hindsight_until=start,
            **clock,
        )
        speeds = None if self.speeds is None else read_speeds(self.speeds, network, **clock)
        return recorded_day(network, readings, speeds, start=start, survey=self.survey is not False)


def _time(text: str, time_zone: str | None) -> "np.datetime64":
    """The time on the road's clock. Only year-first dates are taken, so day and month cannot be swapped."""
    import numpy as np
    import pandas as pd

    from roadnet import InputError

    try:
        time = pd.Timestamp(datetime.fromisoformat(text.strip().replace("/", "-")))
    except ValueError:
        raise InputError(
            f"--from '{text}' is not a date and time. Write the year first: 2024-04-22 or 2024-04-22T07:00."
        ) from None
    if time.tzinfo and time_zone:
        try:
            time = time.tz_convert(time_zone)
        except (KeyError, ValueError, OSError):
            raise InputError(f"--time-zone '{time_zone}' is unknown. Use a name like Europe/Paris.") from None
    return np.datetime64(time.tz_localize(None), "s")
