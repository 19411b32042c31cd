"""A quick way to read a table of many rows, for files that are as plain as those that we write."""

from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd

from tndp_abm.core.csv_files import read_csv, unprotect

_LONG_BYTES = 1_000_000


def read_long_csv(path: Path, expected: Collection[str]) -> pd.DataFrame:
    """What `read_csv` gives. A long, plain file goes through pandas, in a fraction of the time and memory."""
    table = _read_plain(path, expected) if path.is_file() and path.stat().st_size >= _LONG_BYTES else None
    return read_csv(path, expected) if table is None else table


def _read_plain(path: Path, expected: Collection[str]) -> pd.DataFrame | None:
    """None unless the file is UTF-8 with commas and no quotes, and has one header, of known names, in row 1."""
    try:
        data = path.read_bytes()
        if b'"' in data or b"\0" in data:
            return None
        cells = pd.read_csv(path, header=None, dtype=object, na_filter=False, skip_blank_lines=False)
    except (OSError, ValueError):
        return None
    header = cells.iloc[0].tolist()
    if len(set(header) & set(expected)) < len(header):
        return None
    columns = {}
    is_filled = np.zeros(len(cells) - 1, dtype=bool)
    for number, name in enumerate(header):
        codes, distinct = pd.factorize(cells[number].to_numpy()[1:], use_na_sentinel=False)
        texts = np.array([unprotect(text.strip()) if isinstance(text, str) else "" for text in distinct], dtype=object)
        if name in texts:
            return None
        columns[name] = texts[codes]
        is_filled |= (texts != "")[codes]
    return pd.DataFrame(columns, index=range(2, len(cells) + 1), dtype=object)[is_filled]
