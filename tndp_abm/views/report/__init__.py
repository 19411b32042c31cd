"""The HTML report: one file that opens anywhere, offline."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import jinja2

from tndp_abm._version import __version__
from tndp_abm.core.errors import InputError
from tndp_abm.core.files import PathLike, check_file, whole_file
from tndp_abm.results.access import Access
from tndp_abm.results.comparison import Comparison, distinct, name_of
from tndp_abm.results.outputs import REPORT
from tndp_abm.results.redrawing import is_redrawn
from tndp_abm.results.result import Result, load_result
from tndp_abm.views.report import access, board, redrawn, side_by_side, single

__all__ = ["write_report"]

Source: TypeAlias = Result | PathLike


def write_report(
    results: Source | Iterable[Source] | Mapping[str, Source] | Comparison | Access, path: PathLike
) -> Path:
    """Put one result, or several side by side, on an HTML page that opens offline.

    Args:
        results: a `Result` or its folder, or several, or what `compare` or `access` returned. A dictionary gives names.
        path: the file to write. It may replace an earlier report, and nothing else.

    Returns:
        The path that was written.

    Example:
        >>> tndp.write_report(tndp.assign("one-line", days=1), "report.html").name
        'report.html'
    """
    path = Path(path)
    check_file(path, REPORT)
    if isinstance(results, Comparison):
        page = _render("what_if.html", board.comparison_contents(results))
    elif isinstance(results, Access):
        page = _render("access.html", access.contents(results))
    else:
        page = _page(_by_name(results))
    with whole_file(path, REPORT) as draft:
        draft.write_text(page, encoding="utf-8")
    return path


def _page(named: Mapping[str, Result]) -> str:
    if len(named) == 1 and is_redrawn(*named.values()):
        return _render("redrawn.html", redrawn.contents(*named.values()))
    if len(named) == 1:
        return _render("single.html", single.contents(*named.values()))
    return _render("side_by_side.html", side_by_side.contents(named))


def _render(template: str, contents: Mapping[str, Any]) -> str:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return templates.get_template(template).render(contents, version=__version__)


def _by_name(results: Source | Iterable[Source] | Mapping[str, Source]) -> dict[str, Result]:
    if isinstance(results, Mapping):
        names = [str(name) for name in results]
        sources = list(results.values())
    else:
        sources = [results] if isinstance(results, str) or not isinstance(results, Iterable) else list(results)
        names = [name_of(source) for source in sources]
    if not sources:
        raise InputError("There is no result to report. Pass a result or a result folder, or several.")
    loaded = [source if isinstance(source, Result) else load_result(source) for source in sources]
    return dict(zip(distinct(names), loaded, strict=True))
