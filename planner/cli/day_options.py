"""The options that say which day to replay, for `replay` and `compare`."""

from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import loopwise
from planner.cli.options import ReadingFlags, ReceiptFile, check_receipt_file, overridden, write_receipt

if TYPE_CHECKING:
    import numpy as np

    from roadnet.support.progress import Progress


@dataclass(frozen=True)
class DayOptions:
    detectors: Annotated[
        Path | None, Option(help="Detector readings. Default: the project's, or a simulated day.")
    ] = None
    speeds: Annotated[Path | None, Option(help="Probe speeds for the same period.")] = None
    start: Annotated[
        str | None,
        Option("--from", metavar="TIME", help="Calibrate before this, replay from it: 2024-04-22T07:00."),
    ] = None
    seed: Annotated[int | None, Option(help="Which simulated day. Default: 0.")] = None
    survey: Annotated[
        bool | None,
        Option(
            "--survey/--no-survey",
            help="Calibrate on cells without a sensor too. Default: with --detectors.",
        ),
    ] = None
    receipt: ReceiptFile = None

    def open(
        self, project: "loopwise.Project", reading: ReadingFlags, progress: "Progress"
    ) -> "loopwise.Day":
        """Read the files, or simulate a day if there are none."""
        check_receipt_file(self.receipt, self.detectors, self.speeds)
        # A seed asks for a simulated day, even of a project that has readings.
        kept = project.readings if self.seed is None and self.detectors is None else None
        recording = reading.recording(project, self.detectors, self.speeds, "--detectors", kept)
        own = loopwise.DayRequest.of(replace(project, readings=kept))
        usual = loopwise.DayRequest(survey=True) if self.detectors else own
        start = None if self.start is None else _time(self.start, reading.time_zone)
        request = overridden(usual, recording=recording, seed=self.seed, start=start, survey=self.survey)
        day = loopwise.open_day(project.network, request, progress=progress)
        read = (part.receipt for part in (project.counts, day.readings, day.speeds) if part is not None)
        write_receipt(self.receipt, sum(read, ()))
        return day


def _time(text: str, time_zone: str | None) -> "np.datetime64":
    """The time on the road's clock. Only year-first dates are taken, so day and month cannot be swapped."""
    import numpy as np
    import pandas as pd

    try:
        time = pd.Timestamp(datetime.fromisoformat(text.strip().replace("/", "-")))
    except ValueError:
        raise loopwise.InputError(
            f"--from '{text}' is not a date and time. Write the year first: 2024-04-22 or 2024-04-22T07:00."
        ) from None
    if time.tzinfo and time_zone:
        try:
            time = time.tz_convert(time_zone)
        except (KeyError, ValueError, OSError):
            raise loopwise.InputError(
                f"--time-zone '{time_zone}' is unknown. Use a name like Europe/Paris."
            ) from None
    return np.datetime64(time.tz_localize(None), "s")
