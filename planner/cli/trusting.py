"""The flag that overrules a station's fault."""

from collections.abc import Iterable
from datetime import date, timedelta
from typing import TYPE_CHECKING, Annotated

from typer import Option

import loopwise

if TYPE_CHECKING:
    from flowmodel.health import Trusted

Trust = Annotated[
    list[str] | None,
    Option(
        metavar="SITE[@DAY]",
        help="Overrule a station's faults, or the one on that day, and use its counts. May be repeated.",
    ),
]


def trusted_periods(flags: Iterable[str] | None, sites: Iterable[str]) -> "Trusted":
    """What `--trust` names, which must be among the `sites`."""
    from roadnet.errors import name_some

    known, periods = dict.fromkeys(sites), []
    for flag in flags or ():
        site, _, day = (flag, "", "") if flag in known or "@" not in flag else flag.rpartition("@")
        if site not in known:
            others = f"Use an id such as {name_some(known, most=3)}." if known else "Give its counts too."
            raise loopwise.InputError(f"--trust {flag}: there is no station '{site}'. {others}")
        day = day and parse_day(day, "--trust").isoformat()
        periods.append((site, day, day))
    return tuple(periods)


def parse_day(text: str, flag: str) -> date:
    """Only year-first dates are taken, so that day and month cannot be swapped."""
    if text.lower() == "yesterday":
        return date.today() - timedelta(days=1)
    try:
        return date.fromisoformat(text.strip().replace("/", "-"))
    except ValueError:
        raise loopwise.InputError(
            f"{flag} '{text}' is not a day. Write the year first: 2024-04-22."
        ) from None
