"""Whether a count site's description names a road."""

import re
import unicodedata
from difflib import SequenceMatcher
from functools import lru_cache
from typing import NamedTuple

_SPELLINGS = """street st str strasse, road rd, avenue ave av, boulevard blvd bd bld, drive dr, lane ln,
    highway hwy, parkway pkwy pky, freeway fwy, expressway expy, turnpike tpke, place pl, court ct, square sq,
    terrace ter, crescent cres, circle cir, way, rue, calle, quai"""
_KINDS = {word: words[0] for words in map(str.split, _SPELLINGS.split(",")) for word in words}
_SIDE_ROADS = {"frontage", "service", "feeder", "access", "ramp", "slip", "contre", "svc", "frtg"}
_SILENT = {
    *("the", "de", "du", "des", "la", "le", "les", "d", "l", "nb", "sb", "eb", "wb", "n", "s", "e", "w"),
    *("north", "south", "east", "west", "ne", "nw", "se", "sw"),
    *("northbound", "southbound", "eastbound", "westbound"),
}
_SYNONYMS = {"interstate": "i", "mount": "mt", "saint": "st", "first": "1", "second": "2", "third": "3"}
# What follows says where along the road: "Main St at 5th", "Main St: Oak - Elm", "Main St N of 5th".
_WHERE = re.compile(
    r"(?i)[:@&/(,]|\s-\s|\s(?:at|and|near|between|btwn?|bet|from|opposite|"
    r"(?:[nsew]|[ns][ew]|north|south|east|west) of|[nsew]/o)\s"
)


class _Name(NamedTuple):
    words: tuple[str, ...]
    kinds: frozenset[str]
    is_side_road: bool


@lru_cache(maxsize=65_536)
def name_similarity(description: str, road: str) -> float:
    """1 if the description names the road, about a half if it may, and 0 if it does not."""
    ours = _parsed(_WHERE.split(description)[0])
    return max(_similarity(ours, _parsed(name)) for name in re.split(r"[;/,]", road))


def is_street_name(description: str) -> bool:
    """Whether it reads like "Oak Street", rather than like a label or a route's number."""
    name = _parsed(_WHERE.split(description)[0])
    return bool(name.kinds and name.words)


@lru_cache(maxsize=65_536)
def _parsed(name: str) -> _Name:
    signs = unicodedata.normalize("NFKD", name.casefold())
    plain = "".join(sign for sign in signs if not unicodedata.combining(sign))
    plain = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", re.sub(r"(?<=\w)(strasse|str)\b", " street", plain))
    words = [_SYNONYMS.get(word, word) for word in re.findall(r"[^\W\d_]+|\d+", plain)]
    own = [word for word in words if word not in _KINDS and word not in _SIDE_ROADS]
    # North Street has no other word to go by.
    telling = [word for word in own if word not in _SILENT] or own or words
    kinds = frozenset(_KINDS[word] for word in words if word in _KINDS)
    return _Name(tuple(telling), kinds, not _SIDE_ROADS.isdisjoint(words))


def _similarity(ours: _Name, theirs: _Name) -> float:
    if not (ours.words and theirs.words):
        return 0.0
    one, other = set(ours.words), set(theirs.words)
    if one == other:
        score = 1.0
    elif one <= other or other <= one:
        score = 0.5
    elif _is_misspelt("".join(ours.words), "".join(theirs.words)):
        score = 0.8
    elif _is_shortened(ours.words, theirs.words) or _is_shortened(theirs.words, ours.words):
        score = 0.7
    else:
        return 0.3 if ours.is_side_road and theirs.is_side_road else 0.0
    if ours.is_side_road != theirs.is_side_road:
        return 0.1 * score
    return 0.4 * score if ours.kinds and theirs.kinds and ours.kinds.isdisjoint(theirs.kinds) else score


def _is_misspelt(one: str, other: str) -> bool:
    same_numbers = re.findall(r"\d+", one) == re.findall(r"\d+", other)
    return same_numbers and SequenceMatcher(None, one, other).ratio() > 0.87


def _is_shortened(short: tuple[str, ...], full: tuple[str, ...]) -> bool:
    """As "Mass" is for Massachusetts, "Ft Wshngtn" for Fort Washington and "MLK" for Martin Luther King."""
    if len(short) != len(full):
        return short == ("".join(word[0] for word in full),) and short[0].isalpha()
    return all(map(_stands_for, short, full))


def _stands_for(short: str, word: str) -> bool:
    if short == word or not short.isalpha():
        return short == word
    if len(short) > 1 and set(short[1:]).isdisjoint("aeiou"):
        letters = iter(word)
        return short[0] == word[0] and all(letter in letters for letter in short)
    return len(short) > 2 and word.startswith(short)
