"""Stream the elements of an XML file, plain or compressed. Entities are refused, never expanded."""

from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from roadnet.errors import InputError
from roadnet.formats.tables.files import check_unpacks_within_limit, unpacked


def elements(path: Path, *tags: str) -> Iterator[Element]:
    """Each element with one of these tags, with its children. What has been passed is not kept."""
    check_unpacks_within_limit(path)
    with unpacked(path) as file:
        try:
            events = iterparse(file, events=("start", "end"))
            _, root = next(events)
            for event, element in events:
                if event == "end" and element.tag in tags:
                    yield element
                    root.clear()
        except DefusedXmlException as error:
            raise InputError(f"{path.name}: XML entities are not expanded. Remove its DOCTYPE.") from error
        except (ParseError, LookupError, ValueError) as error:
            raise InputError(f"{path.name}: the XML is damaged ({error}). Export it again.") from error
