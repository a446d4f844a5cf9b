"""Read XML that may be large, damaged or hostile."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, iterparse
from xml.sax import SAXParseException

from roadnet.errors import InputError
from roadnet.formats.tables.files import check_unpacks_within_limit, unpacked


@contextmanager
def opened_xml(path: Path) -> Iterator[BufferedIOBase]:
    """The bytes of a file within the limits that declares no entities, so any parser may read them."""
    from defusedxml import DefusedXmlException, ElementTree

    check_unpacks_within_limit(path)
    try:
        with unpacked(path) as file:
            try:
                # Entities can only be declared before the root element.
                next(ElementTree.iterparse(file, events=("start",)))
            except DefusedXmlException as error:
                raise InputError(
                    f"{path.name}: declares XML entities, which are never expanded. "
                    "Export it again without its <!DOCTYPE>."
                ) from error
            except (LookupError, ValueError) as error:
                raise InputError(f"{path.name}: its encoding cannot be read. Save it as UTF-8.") from error
            file.seek(0)
            yield file
    except (ParseError, SAXParseException) as error:
        line = error.position[0] if isinstance(error, ParseError) else error.getLineNumber()
        raise InputError(
            f"{path.name}, line {line}: the XML is damaged, cut short, or not in the encoding that it "
            "declares. Export it again."
        ) from error


def children(path: Path) -> Iterator[Element]:
    """Each child of the root element, complete, and forgotten once the next is asked for."""
    with opened_xml(path) as file:
        events = iterparse(file, events=("start", "end"))
        _, root = next(events)
        depth = 0
        for event, element in events:
            depth += 1 if event == "start" else -1
            if event == "end" and depth == 0:
                yield element
                root.clear()


def count_matches(path: Path, pattern: bytes) -> int:
    """About how often a pattern occurs: a way to count elements far quicker than by parsing."""
    with opened_xml(path) as file:
        return sum(len(re.findall(pattern, block)) for block in iter(lambda: file.read(1 << 22), b""))
