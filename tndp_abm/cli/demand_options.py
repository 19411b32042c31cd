"""The options about demand that `import-gtfs` and `import-demand` share."""

import functools
import inspect
from collections.abc import Callable, Iterator, Mapping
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


@dataclass(frozen=True)
class DemandOptions:
    counts: Annotated[Path | None, option("FILE", "Boardings and alightings, to estimate the demand from.")] = None
    hold_out: Annotated[
        list[str] | None,
        option("WHAT", "A route, a stop or a share (20%) whose counts only check the model. Repeatable."),
    ] = None
    zones: Annotated[Path | None, option("FILE", "The demand's zones: a table of points, or GeoJSON.")] = None
    reach_m: Annotated[float, option("M", "A zone joins the stops this close to its centre.")] = 800
    aliases: Annotated[Path | None, option("FILE", "The stop or zone that each of your own labels stands for.")] = None
    columns: Annotated[
        list[str] | None,
        option("ROLE=NAME", "The column with a role, such as origin, passengers or time. Repeatable.", "--column"),
    ] = None
    table: Annotated[str | None, option("NAME", "The demand workbook's sheet, or the OMX file's matrix.")] = None
    demand_date: Annotated[
        str | None, option("DATE", "The day to take from a table of several; for counts, also mean.")
    ] = None
    times: Annotated[
        str | None, option("KIND", "Whether demand times are of arrival or departure. [default: arrival]")
    ] = None
    match: Annotated[str | None, option("KIND", "Match demand to stops only by id, code or name.")] = None
    transpose: Annotated[
        bool, typer.Option("--transpose", help="The demand matrix has its destinations down the side.")
    ] = False
    share: Annotated[
        str | None, option("SHARE", "The window's part of a whole day's table, such as 18%.", "--share")
    ] = None
    profile: Annotated[Path | None, option("FILE", "Each hour's part of a whole day's table.")] = None
    synthetic_passengers: Annotated[
        int | None, option("N", "The size of a demand that is synthetic, or from population and jobs.")
    ] = None

    def arguments(self, demand: Path | None) -> dict[str, Any]:
        """The same, as arguments of `import_gtfs` and `import_demand`.

        An option that says how to read a file is for the trips, or for the counts if there are no trips.
        A column's role tells which file it is in.
        """
        from tndp_abm.io.demand import DemandFile, source

        for path in (demand, self.counts, self.zones, self.aliases, self.profile):
            if path is not None and not path.is_file():
                raise InputError(f"{path} is missing, or is not a file. Check the name.")
        columns = name_value_pairs("--column", self.columns)
        zone_columns = {role: columns.pop(role) for role in source.ZONE_ROLES if self.zones and role in columns}
        count_columns = {}
        if demand and self.counts:
            count_columns = {role: columns.pop(role) for role in source.COUNT_ROLES if role in columns}
        reading: dict[str, Any] = {
            "columns": columns,
            "table": self.table,
            "date": self.demand_date,
            "times": self.times,
            "match": self.match,
            "transpose": self.transpose,
            "share": None if self.share is None else _read_share(self.share),
            "profile": self.profile,
        }
        if not (demand or self.counts) and any(reading.values()):
            raise InputError(
                "--column, --table, --demand-date, --times, --match, --transpose, --share and --profile "
                "need --demand FILE or --counts FILE."
            )
        counts_reading = reading
        if demand:
            counts_reading = {"columns": count_columns}
            if self.demand_date == "mean":  # which only counts can take
                counts_reading["date"] = reading.pop("date")
        return {
            "demand": demand and DemandFile(demand, **reading),
            "counts": self.counts and DemandFile(self.counts, **counts_reading),
            "hold_out": self.hold_out or (),
            "zones": self.zones and DemandFile(self.zones, columns=zone_columns),
            "reach_m": self.reach_m,
            "aliases": self.aliases,
            "synthetic_passengers": self.synthetic_passengers,
        }


def with_demand_options(command: Callable[..., None]) -> Callable[..., None]:
    """Typer sees each of `DemandOptions` as an option of the command, which gets them all as `given`."""
    own = inspect.signature(command, eval_str=True).parameters
    shared = inspect.signature(DemandOptions).parameters

    @functools.wraps(command)
    def with_each(**values: Any) -> None:
        given = DemandOptions(**{name: values.pop(name) for name in shared})
        command(given=given, **values)

    parameters = [each for name in own for each in (shared.values() if name == "given" else [own[name]])]
    vars(with_each)["__signature__"] = inspect.Signature([each.replace(kind=each.KEYWORD_ONLY) for each in parameters])
    return with_each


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

    parts = [report, report.get("counts", {})]
    unmatched = [item for part in parts for item in part.get("unmatched", [])]
    aliases = {label: target for part in parts for label, target in part.get("aliases", {}).items()}
    if unmatched:
        written = write_suggestions(path, unmatched, aliases)
        note(f"Correct the stop column of {written}, and import again with it as --aliases.")


@contextmanager
def suggesting_aliases(out: Path) -> Iterator[None]:
    """If the import fails for want of matches it writes no folder, so the suggestions go beside its place."""
    from tndp_abm.io.demand.matching import TooFewMatches

    try:
        yield
    except TooFewMatches as error:
        folder = out.resolve()
        suggest_aliases(error.report, folder.with_name(f"{folder.name}-{SUGGESTIONS_FILE}"))
        raise
