"""Numbers of passengers, with the decimal and thousands marks that spreadsheets give them."""

import re
from collections.abc import Iterable

from tndp_abm.core.errors import cell_error
from tndp_abm.io.demand.sheets import Sheet, unsaved_formula
from tndp_abm.scenario import cells

DASHES = {"-", "\N{EN DASH}", "\N{EM DASH}"}

_SPACED = re.compile(r"\d{1,3}([\s'\N{RIGHT SINGLE QUOTATION MARK}]\d{3})+([.,]\d+)?")  # 1 200 or 1'200
_OTHER_MARK = {".": ",", ",": "."}
#: For each decimal mark, the numbers that can be read only with it: 2.5, 0.125, 1,200.5 and 1,200,000.
_PROOF = {
    mark: re.compile(
        rf"\d+[{mark}](\d\d?|\d{{4,}})|(0|\d{{4,}})[{mark}]\d+"
        rf"|\d{{1,3}}([{other}]\d{{3}})+[{mark}]\d+|\d{{1,3}}([{other}]\d{{3}}){{2,}}"
    )
    for mark, other in _OTHER_MARK.items()
}
_read_number = cells.number()


class AmountReader:
    """Reads one column or matrix. Whether 1,200 is a thousand or so is told from its other cells, or not at all."""

    def __init__(self, sheet: Sheet, texts: Iterable[str]) -> None:
        self._file = sheet.file
        self._doubtful_marks = ".," if sheet.delimiter in (";", None) else ","
        distinct = set(texts)
        proven = [mark for mark, proof in _PROOF.items() if any(map(proof.fullmatch, distinct))]
        # In a workbook or a DataFrame, true numbers have a point whatever the text cells have.
        self._decimal_mark = proven[0] if len(proven) == 1 and sheet.delimiter else None

    def read(self, text: str, row: object, column: str) -> float:
        if text.startswith("="):
            raise cell_error(self._file, row, column, unsaved_formula(text))
        try:
            return _read_number(self._with_point(text))
        except ValueError as error:
            raise cell_error(self._file, row, column, str(error)) from None

    def _with_point(self, text: str) -> str:
        if _SPACED.fullmatch(text):
            return re.sub(r"[^\d.]", "", text.replace(",", "."))
        mark = next((mark for mark, proof in _PROOF.items() if proof.fullmatch(text)), self._decimal_mark)
        if mark and re.fullmatch(rf"(\d+|[1-9]\d{{0,2}}([{_OTHER_MARK[mark]}]\d{{3}})+)([{mark}]\d+)?", text):
            return text.replace(_OTHER_MARK[mark], "").replace(mark, ".")
        return cells.with_decimal_point(text, thousands_marks=self._doubtful_marks)
