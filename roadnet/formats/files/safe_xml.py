"""Read XML that may be large, damaged or hostile."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase, BytesIO
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, iterparse
from xml.sax import SAXParseException

from roadnet.errors import InputError
from roadnet.formats.files.contents import check_unpacks_within_limit, first_bytes, read_text, unpacked


@contextmanager
def opened_xml(path: Path) -> Iterator[BufferedIOBase]:
    """The bytes of a file within the limits that declares no entities, so any parser may read them."""
    check_unpacks_within_limit(path)
    try:
        with unpacked(path) if _is_as_declared(path) else _recoded(path) as file:
            _refuse_entities(file, path.name)
            file.seek(0)
            yield file
    except (ParseError, SAXParseException) as error:
        line = error.position[0] if isinstance(error, ParseError) else error.getLineNumber()
        raise InputError(
            f"{path.name}, line {line}: the XML is damaged or cut short. Export it again."
        ) from error


def children(path: Path, *, depth: int = 1) -> Iterator[Element]:
    """Each element down to `depth` below the root, once it is complete. It is forgotten after that."""
    with opened_xml(path) as file:
        parents: list[Element] = []
        for event, element in iterparse(file, events=("start", "end")):
            if event == "start":
                parents.append(element)
                continue
            parents.pop()
            if 0 < len(parents) <= depth:
                yield element
                del parents[-1][:]


def count_matches(path: Path, pattern: bytes) -> int:
    """About how often a pattern occurs: a way to count elements far quicker than by parsing."""
    with opened_xml(path) as file:
        return sum(len(re.findall(pattern, block)) for block in _blocks(file))


def _refuse_entities(file: BufferedIOBase, source: str) -> None:
    from defusedxml import DefusedXmlException, ElementTree

    try:
        # Entities can only be declared before the root element.
        next(ElementTree.iterparse(file, events=("start",)))
    except DefusedXmlException as error:
        raise InputError(
            f"{source}: declares XML entities, which are never expanded. Export it without its <!DOCTYPE>."
        ) from error
    except (LookupError, ValueError) as error:
        raise InputError(f"{source}: its encoding cannot be read. Save it as UTF-8.") from error


def _is_as_declared(path: Path) -> bool:
    """An editor that saves a file in another encoding leaves the declaration as it was."""
    start = first_bytes(path, 200).removeprefix(codecs.BOM_UTF8)
    if not start.startswith(b"<") or b"\0" in start:
        return False
    declared = re.match(rb"<\?xml[^>]*encoding=.([\w-]+)", start.lower())
    if declared and declared[1] != b"utf-8":
        return not declared[1].startswith(b"utf")
    with unpacked(path) as file:
        try:
            return all(codecs.iterdecode(_blocks(file), "utf-8"))
        except UnicodeDecodeError:
            return False


def _recoded(path: Path) -> BytesIO:
    return BytesIO(re.sub(r"\A\s*<\?xml[^>]*>", "", read_text(path)).encode())


def _blocks(file: BufferedIOBase) -> Iterator[bytes]:
    return iter(lambda: file.read(1 << 22), b"")
