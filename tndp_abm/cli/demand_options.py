"""The options about demand that `import-gtfs` and `import-demand` share."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from tndp_abm.cli.display import note
from tndp_abm.core.errors import InputError

SUGGESTIONS_FILE = "suggested-aliases.csv"


def option(metavar: str, meaning: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=meaning)


Aliases = Annotated[Path | None, option("FILE", "The stop or zone that each of your own labels stands for.")]
Columns = Annotated[
    list[str] | None,
    option("ROLE=NAME", "The column with a role, such as origin, passengers or time. Repeatable.", "--column"),
]
Table = Annotated[str | None, option("NAME", "The demand workbook's sheet, or the OMX file's matrix.")]
Date = Annotated[str | None, option("DATE", "The day to take from a demand table of several.")]
Times = Annotated[str | None, option("KIND", "Whether demand times are of arrival or departure. [default: arrival]")]
Match = Annotated[str | None, option("KIND", "Match demand to stops only by id, code or name.")]
Transpose = Annotated[bool, typer.Option("--transpose", help="The demand matrix has its destinations down the side.")]
Share = Annotated[str | None, option("SHARE", "The window's part of a whole day's table, such as 18%.", "--share")]
Profile = Annotated[Path | None, option("FILE", "Each hour's part of a whole day's table.")]


@dataclass(frozen=True, kw_only=True)
class DemandOptions:
    demand: Path | None
    aliases: Path | None
    columns: list[str] | None
    table: str | None
    date: str | None
    times: str | None
    match: str | None
    transpose: bool
    share: str | None
    profile: Path | None

    def arguments(self) -> dict[str, Any]:
        """The same, as arguments of `import_gtfs` and `import_demand`."""
        from tndp_abm.io.demand import DemandFile

        for path in (self.demand, self.aliases, self.profile):
            if path is not None and not path.is_file():
                raise InputError(f"{path} is missing, or is not a file. Check the name.")
        reading: dict[str, Any] = {
            "columns": name_value_pairs("--column", self.columns),
            "table": self.table,
            "date": self.date,
            "times": self.times,
            "match": self.match,
            "transpose": self.transpose,
            "share": None if self.share is None else _read_share(self.share),
            "profile": self.profile,
        }
        if self.demand is None and any(reading.values()):
            raise InputError(
                "--column, --table, --demand-date, --times, --match, --transpose, --share and --profile "
                "need --demand FILE."
            )
        return {"demand": self.demand and DemandFile(self.demand, **reading), "aliases": self.aliases}


def name_value_pairs(flag: str, texts: list[str] | None) -> dict[str, str]:
    pairs = {}
    for text in texts or []:
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{flag} {name}: write a name, then =, then a value. See --help.")
        pairs[name.strip().lower()] = value.strip()
    return pairs


def _read_share(text: str) -> float:
    try:
        number = float(text.replace(",", ".").removesuffix("%"))
    except ValueError:
        raise InputError(f"--share {text}: write a share such as 0.18 or 18%.") from None
    return number / 100 if text.endswith("%") else number


def suggest_aliases(report: Mapping[str, Any], path: Path) -> None:
    from tndp_abm.io.demand.aliases import write_suggestions

    if report.get("unmatched"):
        note(f"Correct the stop column of {write_suggestions(path, report)}, and import again with it as --aliases.")


@contextmanager
def suggesting_aliases(out: Path) -> Iterator[None]:
    """If the import fails for want of matches it writes no folder, so the suggestions go beside its place."""
    from tndp_abm.io.demand.matching import NothingMatches

    try:
        yield
    except NothingMatches as error:
        folder = out.resolve()
        suggest_aliases(error.report, folder.with_name(f"{folder.name}-{SUGGESTIONS_FILE}"))
        raise
