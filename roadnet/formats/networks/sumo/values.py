"""Numbers and times in SUMO's attributes."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from xml.etree.ElementTree import Element

from roadnet.errors import InputError

_LARGEST = 1e12


@contextmanager
def naming(element: Element, path: Path) -> Iterator[None]:
    """Turn a missing or unreadable attribute into a message that shows its element."""
    try:
        yield
    except (KeyError, ValueError, ZeroDivisionError) as error:
        attributes = "".join(f' {name}="{value[:40]}"' for name, value in element.attrib.items())
        raise InputError(
            f"{path.name}: <{element.tag}{attributes}> lacks an attribute, or has a number that is negative "
            "or unreadable. Correct it."
        ) from error


def amount(text: str) -> float:
    if not 0 <= (value := float(text)) < _LARGEST:
        raise ValueError(text)
    return value


def seconds(text: str) -> float:
    """Plain seconds, or [days:]hours:minutes:seconds."""
    parts = reversed(text.split(":"))
    return sum(amount(part) * unit for part, unit in zip(parts, (1, 60, 3600, 86_400), strict=False))
