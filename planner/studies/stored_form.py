"""The stored form of a frozen value: a small JSON document, and parts that hold its arrays and files.

A part is named by the SHA-256 of its content, so equal content is stored once and damage is seen. Reading
follows the type annotations and never a name in the document, so a file cannot make Loopwise run anything.
A new field needs only an annotation and a default. If older documents meant something other than that
default, the field's metadata gives it under `IF_ABSENT`.

pydantic checks the plain values. It cannot do the whole: it knows no arrays, tables or shapes, and it would
turn a `Caution` into plain text.
"""

import hashlib
import json
import math
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields, is_dataclass
from functools import cache
from pathlib import PurePath
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints
from weakref import WeakKeyDictionary, WeakValueDictionary

import numpy as np
import pandas as pd
import shapely
from pydantic import TypeAdapter, ValidationError
from scipy.sparse import csr_array
from shapely.geometry import mapping, shape
from shapely.geometry.base import BaseGeometry

from roadnet import InputError
from roadnet.errors import Advice, Caution
from roadnet.support.arrays import read_only

Part = Callable[[], bytes]
"""Gives a part's content, compressed. It is called only when that is needed."""

IF_ABSENT = "if_absent"
_PART = "$part"
_MISFITS = (ValueError, TypeError, LookupError, AttributeError, OverflowError, shapely.errors.ShapelyError)


class DamageError(InputError):
    """A document or a part is not as it was written."""

    def __init__(self, where: str, cause: str) -> None:
        super().__init__(f"damaged at {where or 'its start'}: {cause}")


class BadPartError(DamageError):
    """The bytes themselves are lost or changed, which no difference between releases can explain."""


@dataclass(frozen=True)
class Encoded:
    """A document, and the parts that it names."""

    document: Any
    parts: Mapping[str, Part]


# A network or an upload is hashed once in its life, and loaded once however many tabs and steps hold it.
_ENCODED: WeakKeyDictionary[object, Encoded] = WeakKeyDictionary()
_ALIVE: WeakValueDictionary[tuple[type, str], object] = WeakValueDictionary()


def encode(value: object) -> Encoded:
    """The stored form of a value."""
    parts: dict[str, Part] = {}
    return Encoded(_document(value, parts), parts)


def decode(kind: Any, document: Any, parts: Mapping[str, Part], where: str = "") -> Any:
    """The value that a document stands for.

    Parameters
    ----------
    kind
        Its type annotation.
    document, parts
        As `encode` gave them.
    where
        The path of fields that leads to it, for a `DamageError`.
    """
    try:
        return _value(kind, document, parts, where)
    except ValidationError as error:
        raise DamageError(where, error.errors()[0]["msg"]) from error
    except _MISFITS as error:
        raise DamageError(where, "this is not what Loopwise writes there") from error


def is_bulky(kind: type) -> bool:
    """Whether a dataclass holds arrays or files, and so is handled whole and not field by field."""
    return is_dataclass(kind) and (kind.__eq__ is object.__eq__ or not all(f.compare for f in fields(kind)))


def part_sizes(document: Any) -> dict[str, int]:
    """The parts that a document names, each with its size in bytes before compression."""
    return dict(_references(document))


def unpack(digest: str, size: int, packed: bytes) -> bytes:
    """The content of a `packed` part, checked against its `digest` and its `size`."""
    with suppress(zlib.error):
        content = zlib.decompressobj().decompress(packed, size + 1)
        if len(content) == size and hashlib.sha256(content).hexdigest() == digest:
            return content
    raise BadPartError(f"part {digest[:12]}", "it is missing, or not what was saved")


def _references(document: Any) -> Iterator[tuple[str, int]]:
    if isinstance(document, dict) and _PART in document:
        digest, size = document[_PART], document.get("bytes")
        if not (isinstance(digest, str) and isinstance(size, int) and size >= 0):
            raise DamageError("a part's name", "it needs a digest and a size")
        yield digest, size
    elif isinstance(document, dict | list):
        for item in document.values() if isinstance(document, dict) else document:
            if isinstance(item, dict | list):
                yield from _references(item)


def _document(value: Any, parts: dict[str, Part]) -> Any:
    match value:
        case Advice():
            return {"text": str(value), **{name: list(words) for name, words in vars(value).items()}}
        case None | str() | int():
            return value
        case float():
            # JSON has no infinity, and 2.0 must be stored as 2 is.
            return str(float(value)) if not math.isfinite(value) else int(value) if value % 1 == 0 else value
        case np.datetime64():
            return str(value)
        case np.generic():
            return _document(value.item(), parts)
        case bytes():
            return _part(lambda: value, parts)
        case PurePath():
            raise InputError(
                f"{value}: a study holds files themselves, not their paths. Give it as an Upload."
            )
        case tuple() | list():
            return [_document(item, parts) for item in value]
        case frozenset() | set():
            return [_document(item, parts) for item in sorted(value)]
        case Mapping():
            return _document(list(value.items()), parts)
        case BaseGeometry():
            return json.loads(json.dumps(mapping(value)))
        case np.ndarray():
            return _array_document(value, parts)
        case csr_array():
            return _document((value.data, value.indices, value.indptr, value.shape), parts)
        case pd.DataFrame():
            columns = [("", value.index.to_series()), *value.items()]
            return _document([(name, str(column.dtype), _plain(column)) for name, column in columns], parts)
    if not is_dataclass(value):
        raise TypeError(f"A {type(value).__name__} cannot be stored in a study.")
    if not is_bulky(type(value)):
        return _fields_document(value, parts)
    if (encoded := _ENCODED.get(value)) is None:
        own: dict[str, Part] = {}
        encoded = _ENCODED[value] = Encoded(_fields_document(value, own), own)
    _ALIVE[type(value), json.dumps(encoded.document)] = value
    parts.update(encoded.parts)
    return encoded.document


def _fields_document(value: Any, parts: dict[str, Part]) -> dict[str, Any]:
    return {f.name: _document(getattr(value, f.name), parts) for f in fields(value) if f.init}


def _part(content: Callable[[], bytes], parts: dict[str, Part]) -> dict[str, Any]:
    digest = hashlib.sha256(made := content()).hexdigest()
    parts[digest] = lambda: zlib.compress(content(), 1)
    return {_PART: digest, "bytes": len(made)}


def _plain(column: pd.Series) -> np.ndarray:
    """pandas' own types of column become objects, with None for a gap."""
    if isinstance(column.dtype, np.dtype):
        return column.to_numpy()
    return np.where(column.isna(), np.array(None), column.to_numpy(dtype=object))


def _array_document(array: np.ndarray, parts: dict[str, Part]) -> dict[str, Any]:
    if array.dtype != object:
        return {"type": array.dtype.str, "shape": list(array.shape), **_part(array.tobytes, parts)}
    if isinstance(next((item for item in array.flat if item is not None), None), shapely.Geometry):
        return {"type": "wkb", "shape": list(array.shape), **_part(lambda: _joined_wkb(array), parts)}
    text = _part(lambda: json.dumps(array.ravel().tolist(), default=np.generic.item).encode(), parts)
    return {"type": "json", "shape": list(array.shape), **text}


def _joined_wkb(shapes: np.ndarray) -> bytes:
    """The length of each shape's well-known binary, then all of them."""
    pieces = [piece or b"" for piece in shapely.to_wkb(shapes.ravel(), byte_order=1)]
    return np.array([len(piece) for piece in pieces], dtype="<i8").tobytes() + b"".join(pieces)


def _value(kind: Any, document: Any, parts: Mapping[str, Part], where: str) -> Any:
    origin, arguments = get_origin(kind) or kind, get_args(kind)

    def items(kinds: Any) -> list[Any]:
        if not isinstance(document, list):
            raise DamageError(where, "it should be a list")
        pairs = enumerate(zip(kinds, document, strict=True))
        return [decode(one, item, parts, f"{where}.{at}") for at, (one, item) in pairs]

    if kind is Any or (kind in (str, int, bool) and type(document) is kind):
        return document
    if kind is str and isinstance(document, dict):
        return _advice(document, where)
    if origin in (Union, UnionType):
        return _either(arguments, document, parts, where)
    if origin is tuple and ... not in arguments:
        return tuple(items(arguments))
    if origin in (tuple, frozenset):
        return origin(items(arguments[:1] * len(document)))
    if origin in (Mapping, dict):
        return dict(items([tuple[arguments]] * len(document)))  # type: ignore[valid-type]
    if origin is np.ndarray:
        return _array(document, parts)
    if origin is csr_array:
        *arrays, size = items([np.ndarray] * 3 + [tuple[int, int]])
        matrix = csr_array(tuple(array.copy() for array in arrays), shape=size)
        matrix.check_format(full_check=True)
        return matrix
    if origin is pd.DataFrame:
        (_, index_type, index), *columns = items([tuple[Any, str, np.ndarray]] * len(document))
        table = pd.DataFrame({name: pd.Series(values, dtype=dtype) for name, dtype, values in columns})
        return table.set_axis(pd.Index(index, dtype=index_type)) if columns else pd.DataFrame(index=index)
    if kind is bytes:
        return _content(document, parts)
    if kind is np.datetime64:
        return np.datetime64(_value(str, document, parts, where))
    if isinstance(kind, type) and issubclass(kind, shapely.Geometry):
        if not isinstance(outline := shape(document), kind):
            raise DamageError(where, f"it should not be a {outline.geom_type}")
        return outline
    if is_dataclass(kind):
        return _instance(kind, document, parts, where)
    return _adapter(kind).validate_python(document)


def _advice(document: dict[str, Any], where: str) -> Advice:
    """A note with the settings that bear on it; with a place too, it is a caution."""
    text = decode(str, document["text"], {}, where)
    place = {key: decode(tuple[str, ...], it, {}, where) for key, it in document.items() if key != "text"}
    settings = place.pop("settings")
    return Caution(text, *settings, **place) if place else Advice(text, *settings)


def _either(kinds: tuple[Any, ...], document: Any, parts: Mapping[str, Part], where: str) -> Any:
    if document is None and NoneType in kinds:
        return None
    *others, last = (kind for kind in kinds if kind is not NoneType)
    for kind in others:
        try:
            return decode(kind, document, parts, where)
        except BadPartError:
            raise
        except DamageError:
            continue
    return decode(last, document, parts, where)


def _instance(kind: Any, document: Any, parts: Mapping[str, Part], where: str) -> Any:
    key = (kind, json.dumps(document)) if is_bulky(kind) else None
    if key and (alive := _ALIVE.get(key)) is not None:
        return alive
    kinds, inside = _annotations(kind), f"{where}." if where else ""
    if unknown := sorted(document.keys() - kinds.keys()):
        raise DamageError(inside + unknown[0], "Loopwise has no such field")
    given = {f.name: f.metadata[IF_ABSENT] for f in fields(kind) if IF_ABSENT in f.metadata} | document
    value = kind(**{name: decode(kinds[name], item, parts, inside + name) for name, item in given.items()})
    if key:
        _ALIVE[key] = value
    return value


def _content(reference: dict[str, Any], parts: Mapping[str, Part]) -> bytes:
    digest = reference[_PART]
    return unpack(digest, reference["bytes"], parts[digest]() if digest in parts else b"")


def _array(document: dict[str, Any], parts: Mapping[str, Part]) -> np.ndarray:
    content, size = _content(document, parts), document["shape"]
    if document["type"] == "json":
        array = np.fromiter(json.loads(content), dtype=object)
    elif document["type"] == "wkb":
        lengths = np.frombuffer(content, "<i8", math.prod(size))
        ends = lengths.nbytes + np.cumsum(lengths)
        pieces = [content[end - length : end] or None for end, length in zip(ends, lengths, strict=True)]
        array = shapely.from_wkb(np.array(pieces, dtype=object))
    else:
        array = np.frombuffer(content, np.dtype(str(document["type"])))
    return read_only(array.reshape(size))


@cache
def _annotations(kind: Any) -> dict[str, Any]:
    hints = get_type_hints(kind)
    return {field.name: hints[field.name] for field in fields(kind) if field.init}


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    if isinstance(kind, type) and issubclass(kind, PurePath):
        raise TypeError("A study never names a file on the machine that opens it.")
    return TypeAdapter(kind)
