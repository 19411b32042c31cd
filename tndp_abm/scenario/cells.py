"""Readers for one cell of a table. Each raises ValueError with the cause and the remedy."""

import math
import re
from collections.abc import Callable

from tndp_abm.core.errors import suggest
from tndp_abm.core.limits import MAX_AMOUNT

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_THOUSANDS_OR_DECIMALS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_YES_NO = {"yes": True, "y": True, "true": True, "1": True, "no": False, "n": False, "false": False, "0": False}


def number(least: float = 0, most: float = MAX_AMOUNT, *, above: bool = False) -> Callable[[str], float]:
    """A reader of numbers from `least` (or `above` it) to `most`."""

    def read(text: str) -> float:
        text = text.replace("\N{MINUS SIGN}", "-")
        value = float(text) if _NUMBER.fullmatch(text) else math.nan
        if not math.isfinite(value):
            raise ValueError(f"'{text}' is not a number. Write one such as 12 or 1234.5.")
        if value < least or (above and value == least):
            raise ValueError(f"{text} is too small. It must be {'above' if above else 'at least'} {least:g}.")
        if value > most:
            raise ValueError(f"{text} is too large. Lower it to {most:,.0f} or less.")
        return value

    return read


def whole_number(least: int) -> Callable[[str], float]:
    def read(text: str) -> float:
        value = number(least, 1e9)(text)
        if not value.is_integer():
            raise ValueError(f"{text} is not a whole number. Round it.")
        return value

    return read


def with_decimal_point(text: str, *, thousands_marks: str) -> str:
    """Turn '1,5' into '1.5', for files that a spreadsheet saved with semicolons or tabs."""
    if _THOUSANDS_OR_DECIMALS.fullmatch(text) and text[-4] in thousands_marks:
        whole, rest = re.split("[.,]", text)
        raise ValueError(f"'{text}' could mean thousands or decimals. Write {whole}{rest} or {whole},{rest}0 instead.")
    return text.replace(",", ".") if text.count(",") == 1 and "." not in text else text


def yes_or_no(text: str) -> bool:
    try:
        return _YES_NO[text.lower()]
    except KeyError:
        raise ValueError(f"'{text}' is neither yes nor no. Write one of the two.") from None


def one_of(*words: str) -> Callable[[str], str]:
    """A reader of one of these words, in any case, and with a space or an underscore for a hyphen."""

    def read(text: str) -> str:
        word = re.sub("[ _]+", "-", text.lower())
        if word not in words:
            raise ValueError(f"'{text}' will not do. {suggest(word, words)}")
        return word

    return read


def color(text: str) -> str:
    """'#rrggbb', from that, 'rrggbb', '#rgb' or a colour's name."""
    if re.fullmatch("#?[0-9a-fA-F]{6}", text):
        return "#" + text.removeprefix("#").lower()
    from matplotlib.colors import to_hex  # slow to import, and seldom needed

    try:
        return to_hex(text.lower() if not text.isdigit() else "")
    except ValueError:
        raise ValueError(f"'{text}' is not a colour. Write one such as #0072b2 or red.") from None
