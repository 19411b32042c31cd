"""Demand as a matrix in a sheet, with labelled rows and columns."""

import itertools
from collections import Counter
from collections.abc import Sequence

from tndp_abm.core.errors import InputError, cell_error
from tndp_abm.io.demand.matching import Matcher, plain
from tndp_abm.io.demand.orientation import is_caption, rows_are_origins
from tndp_abm.io.demand.sheets import DASHES, TITLE_ROWS, AmountReader, Rows, Sheet
from tndp_abm.io.demand.source import Flows, flow_table

_NOBODY = {"", "0", *DASHES}


def read_matrix(sheet: Sheet, matcher: Matcher, transpose: bool) -> Flows:
    """The rows' labels come out as the origins. `is_transposed` says if the sheet calls them destinations."""
    margin = _margin(sheet.rows)
    rows = {number: row[margin:] for number, row in sheet.rows.items() if any(row[margin:])}
    header, labels = _header(sheet.file, rows, matcher)
    columns = [i for i, label in enumerate(labels) if label and not matcher.is_total(label)]
    body = _body(rows, header, matcher)
    check_labels(sheet.file, "column", [labels[i] for i in columns])
    check_labels(sheet.file, "row", [row[0] for row in body.values()])

    reader = AmountReader(sheet, (text for row in body.values() for text in row[1:]))
    flows = []
    for number, (origin, *cells) in body.items():
        if not origin:
            raise InputError(f"{sheet.file}, row {number}: this row has no label. Add one, such as Total for sums.")
        if sheet.delimiter and len(cells) <= columns[-1]:
            raise InputError(
                f"{sheet.file}, row {number}: there are fewer values than columns, so it is unclear which is which. "
                "Write 0 where nobody travels."
            )
        for i, text in enumerate(cells):
            label = labels[i] if i < len(labels) else ""
            if text in _NOBODY or matcher.is_total(label):
                continue
            if not label:
                problem = "this column has no label. Add one, such as Total for sums."
                raise cell_error(sheet.file, number, str(margin + i + 2), problem)
            if (number, margin + i + 1) in sheet.merged:
                raise cell_error(sheet.file, number, label, "one number is merged over several rows. Unmerge it.")
            flows.append((origin, label, reader.read(text, number, label)))

    stated = _stated_orientation(sheet, header, margin, has_corner=labels is not rows[header])
    is_transposed = transpose or stated is False
    layout = (
        f"a matrix of {len(body):,} rows and {len(columns):,} columns, "
        f"with origins {'along the top' if is_transposed else 'down the side'}"
    )
    warnings = []
    if stated is None and not transpose:
        warnings.append("It does not say which side is which, so the rows are taken as origins. --transpose turns it.")
    elif stated and transpose:
        warnings.append("It says that its rows are origins, but --transpose takes them as destinations.")
    else:
        layout += "" if stated is None else ", as it says"
    return Flows(flow_table(flows), layout, warnings, is_transposed=is_transposed)


def _margin(rows: Rows) -> int:
    """How many columns stand left of the row labels. A title, or a caption such as 'From', may be among them."""
    wide_rows = [row for row in rows.values() if sum(map(bool, row)) > 1]
    first_filled = [next(i for i, cell in enumerate(row) if cell) for row in wide_rows]
    margin = min(first_filled, default=0)
    texts = {row[margin] for row in wide_rows} - {""}
    beside_it = [row for row in wide_rows if row[margin] and row[margin + 1]]
    if len(texts) == 1 and beside_it and len(min(texts)) > 1 and is_caption(min(texts)):
        return margin + 1
    return margin


def _header(file: str, rows: Rows, matcher: Matcher) -> tuple[int, list[str]]:
    """The first early row in which most cells name a stop or a row, and the label of each column of numbers."""
    if not rows:
        raise InputError(f"{file} is empty. It needs a table of origin, destination and trips, or a matrix.")
    down_the_side = Counter(plain(row[0]) for row in rows.values())
    width = max(map(len, rows.values()))
    early_rows = dict(itertools.islice(rows.items(), TITLE_ROWS))
    for number, row in early_rows.items():
        lacks_corner = len(row) == width - 1 and row[0] and down_the_side[plain(row[0])] > 1  # as R writes it
        labels = row if lacks_corner else row[1:]
        named = [label for label in labels if label and not matcher.is_total(label)]
        fitting = {label for label in named if plain(label) in down_the_side or matcher.knows(label)}
        if len(fitting) >= max(2, len(named) / 2):
            return number, labels
    fullest = max(early_rows.values(), key=lambda row: sum(map(bool, row)))
    raise InputError(
        f"{file} has no header that names an origin and a destination column, and is not a matrix with stops along "
        f"the top and down the side. Name its columns with --column origin=NAME and so on. "
        f"Found: {', '.join(fullest[:8])}."
    )


def _body(rows: Rows, header: int, matcher: Matcher) -> Rows:
    """The rows below the header, without totals, repeats of the header, and notes at the end."""
    body = {n: row for n, row in rows.items() if n > header and row != rows[header] and not matcher.is_total(row[0])}
    if _is_side_caption(body.get(header + 1, [])):
        del body[header + 1]
    for number in reversed(list(body)):
        if any(body[number][1:]) or matcher.knows(body[number][0]):
            break
        del body[number]
    return body


def _is_side_caption(row: list[str]) -> bool:
    return bool(row) and len(row[0]) > 1 and not any(row[1:]) and is_caption(row[0])


def _stated_orientation(sheet: Sheet, header: int, margin: int, *, has_corner: bool) -> bool | None:
    side_texts = []
    top_texts = []
    for number, row in sheet.rows.items():
        if number < header:
            side_texts += row[: margin + 1]
            top_texts += row[margin + 1 :]
        elif number == header and has_corner and _is_side_caption(sheet.rows.get(header + 1, [])[margin:]):
            top_texts += row[: margin + 1]  # as pandas prints it: the corner is for the top, the next row for the side
        elif number == header and has_corner:
            side_texts += row[: margin + 1]
        else:
            side_texts += row[:margin]
    return rows_are_origins(sheet.file, side_texts, top_texts)


def check_labels(file: str, kind: str, labels: Sequence[str]) -> None:
    for label, count in Counter(filter(None, labels)).items():
        if count > 1:
            raise InputError(
                f"{file}: '{label}' labels {count} {kind}s of the matrix. Give each its own label; "
                "if this is a long table, give it the header origin,destination,trips."
            )
