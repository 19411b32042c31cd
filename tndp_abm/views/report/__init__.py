"""The HTML report."""

from pathlib import Path

from tndp_abm.core.files import PathLike, whole_file
from tndp_abm.formats.result import Result


def write_report(results: Result, path: PathLike) -> Path:
    """Write one self-contained HTML file."""
    with whole_file(path) as draft:
        draft.write_text(f'<!doctype html><meta charset="utf-8">{results._repr_html_()}', encoding="utf-8")
    return Path(path)
