"""Ids as people and spreadsheets write them: in another case, padded, or without their leading zeros."""

import functools
import re
import unicodedata
from collections.abc import Callable, Iterable

_PADDED = re.compile(r"0*(\d+?)(\.0+)?")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # as East Asian keyboards type ASCII


def unpadded(text: str) -> str:
    """An id as it is after a spreadsheet took it for a number: '007' and '7.0' are '7'."""
    match = _PADDED.fullmatch(text)
    return match[1] if match else text


def bare(label: str) -> str:
    """An id without case, width, padding or leading zeros. A sign, or any other difference, makes it another id."""
    return unpadded(" ".join(unicodedata.normalize("NFC", label).translate(_FULL_WIDTH).casefold().split()))


def speller(known: Iterable[str]) -> Callable[[str], str]:
    """A function that gives an id as `known` spells it, if just one differs from it only in leading zeros."""
    ids = set(known)
    spellings: dict[str, str | None] = {}
    for text in ids:
        spellings[unpadded(text)] = None if unpadded(text) in spellings else text
    return functools.cache(lambda text: text if text in ids else spellings.get(unpadded(text)) or text)
