"""Readers for one cell of a table. Each raises ValueError with the cause and the remedy."""

import math
import re
from collections.abc import Callable, Iterable

from tndp_abm.core.errors import InputError, suggest
from tndp_abm.core.limits import MAX_AMOUNT

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_SPACED = re.compile(r"\d{1,3}([\s'\N{RIGHT SINGLE QUOTATION MARK}]\d{3})+([.,]\d+)?")  # 1 200 or 1'200
_THOUSANDS_OR_DECIMALS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_OTHER_MARK = {".": ",", ",": "."}
#: For each decimal mark, the numbers that can be read only with it: 2.5, 0.125, 1,200.5 and 1,200,000.
_PROOF = {
    mark: re.compile(
        rf"\d+[{mark}](\d\d?|\d{{4,}})|(0|\d{{4,}})[{mark}]\d+"
        rf"|\d{{1,3}}([{other}]\d{{3}})+[{mark}]\d+|\d{{1,3}}([{other}]\d{{3}}){{2,}}"
    )
    for mark, other in _OTHER_MARK.items()
}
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


def given_number(label: str, value: object, read: Callable[[str], float]) -> float:
    """An argument in Python, by the same rules as a cell."""
    try:
        return read(str(value).strip())
    except ValueError as error:
        raise InputError(f"{label}: {error}") from None


def whole_number(least: int) -> Callable[[str], float]:
    def read(text: str) -> float:
        value = number(least, 1e9)(text)
        if not value.is_integer():
            raise ValueError(f"{text} is not a whole number. Round it.")
        return value

    return read


class Numerals:
    """The numbers of one column or matrix, with the decimal and thousands marks that spreadsheets give them.

    Whether 1,200 is a thousand or so is told from the other cells, or else from the file's delimiter, or not at all.
    The delimiter is None for a workbook, whose true numbers say nothing of its text, and "" for a table in Python.
    """

    def __init__(self, texts: Iterable[str], delimiter: str | None) -> None:
        distinct = {text.lstrip("+-") for text in texts} if delimiter else set()
        proven = [mark for mark, proof in _PROOF.items() if any(map(proof.fullmatch, distinct))]
        if not proven and delimiter == ",":  # where the decimal mark is a comma, files have semicolons
            proven = ["."]
        if not proven and any(text.isdigit() for text in distinct):  # beside 800, no spreadsheet shows 1.24 as 1.240
            marks = {text[-4] for text in distinct if _THOUSANDS_OR_DECIMALS.fullmatch(text) and text[-1] == "0"}
            proven = [_OTHER_MARK[mark] for mark in marks if mark == "," or delimiter == ";"]
        self._decimal_mark = proven[0] if len(proven) == 1 else None
        self._doubtful_marks = ".," if delimiter in (";", None) else ","

    def plain(self, text: str) -> str:
        """With a decimal point, and no thousands marks."""
        if text.startswith(("+", "-", "\N{MINUS SIGN}")):
            return text[0] + self._unsigned(text[1:])
        return self._unsigned(text)

    def _unsigned(self, text: str) -> str:
        if _SPACED.fullmatch(text):
            return re.sub(r"[^\d.]", "", text.replace(",", "."))
        mark = next((mark for mark, proof in _PROOF.items() if proof.fullmatch(text)), self._decimal_mark)
        if mark and re.fullmatch(rf"(\d+|[1-9]\d{{0,2}}([{_OTHER_MARK[mark]}]\d{{3}})+)([{mark}]\d+)?", text):
            return text.replace(_OTHER_MARK[mark], "").replace(mark, ".")
        return with_decimal_point(text, thousands_marks=self._doubtful_marks)


def with_decimal_point(text: str, *, thousands_marks: str) -> str:
    """Turn '1,5' into '1.5'. One such as '1,500' is refused if its mark may be for thousands."""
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
