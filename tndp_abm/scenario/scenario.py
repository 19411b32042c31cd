"""A scenario: checked settings and tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from html import escape
from pathlib import Path
from typing import Any, Self, TypeAlias

import pandas as pd

from tndp_abm.core.arrays import floats
from tndp_abm.core.csv_files import write_csv
from tndp_abm.core.errors import InputError, suggest
from tndp_abm.core.files import PathLike, whole_folder
from tndp_abm.scenario.bands import BAND_COLUMNS, by_band, split_band, with_band_value, with_entry
from tndp_abm.scenario.cells import given_number
from tndp_abm.scenario.checks import CANNOT_CHANGE, SECTIONS_OF_THE_TABLES, Checker
from tndp_abm.scenario.contents import Contents
from tndp_abm.scenario.demand_times import mistimed_demand, window_for_departures
from tndp_abm.scenario.generated_city import city_tables
from tndp_abm.scenario.land_use import land_use
from tndp_abm.scenario.line_names import missing_riders
from tndp_abm.scenario.listed import count_frequencies, rules_in_use, with_listed_frequencies
from tndp_abm.scenario.rates import with_rated_costs, without_rated_costs
from tndp_abm.scenario.settings import City, Settings
from tndp_abm.scenario.settings_file import flatten, override, settings_toml
from tndp_abm.scenario.tables import (
    TABLES,
    parse_table,
    read_any_frequency,
    read_offset,
    unused_columns,
    without_blank_columns,
    without_total_demand,
)
from tndp_abm.scenario.typed_lines import BUS_SETTINGS, Line, Trips, line_tables, naming_arguments, trip_rows

FEED_FILE = "feed.zip"
TODAY_FOLDER = "today"
_SERVICE = ("lines", "line_stops", "trips", "transfers", "walks")
_SELDOM_USED = ("counts", "trips", "transfers")

#: A DataFrame, a list of row dictionaries, or a dictionary of columns.
TableLike: TypeAlias = pd.DataFrame | Sequence[Mapping[str, Any]] | Mapping[str, Sequence[Any]]
#: Vehicles an hour: one number for every line, or some lines' own by id.
Frequencies = float | Mapping[str, float]


@dataclass(frozen=True, eq=False, repr=False)
class Scenario(Contents):
    """A network, its demand and all settings. Get one from `load_scenario` or `Scenario.from_tables`.

    Each table has every column of the format, in id order, indexed by its row number in the source.
    Do not edit them in place: the `with_` methods return a changed and checked copy.

    Args:
        settings: everything in scenario.toml.
        stops: stops.csv. docs/reference/scenario.md lists the columns of each table.
        lines: lines.csv.
        line_stops: line_stops.csv.
        demand: demand.csv.
        zones: zones.csv, which may be empty.
        walks: walks.csv, which may be empty.
        folder: where the files were, for error messages.
        counts: counts.csv, which may be empty.
        trips: trips.csv: each call of the lines that run as listed. It may be empty.
        transfers: transfers.csv: rules for transfers. It may be empty.
        feed: feed.zip: an import's copy of its GTFS feed, for the export and the map. It may be empty.
        original: the scenario that this one is a changed copy of. See `today`.

    Example:
        >>> scenario = tndp.load_scenario("sioux-falls").with_frequencies({"A": 6})
        >>> scenario.frequencies["A"], len(scenario.stops)
        (6.0, 24)
    """

    @classmethod
    def from_lines(
        cls,
        lines: Sequence[Line],
        trips: Trips,
        *,
        departure: str | None = None,
        departure_until: str | None = None,
        settings: Mapping[str, Any] | None = None,
    ) -> Self:
        """Build a small network from its lines. Walks take no time, and buses do not dwell, unless `settings` say so.

        Args:
            lines: each a `Line`.
            trips: the passengers between stops, such as `{("A", "C"): 400}`; or a list of rows of demand.csv.
            departure, departure_until: they turn up evenly between these times, in place of choosing when to leave.
            settings: changes to the default ones, such as `{"costs.desired_arrival": "08:30"}`.

        Example:
            >>> red = tndp.Line("red", stops=["A", "B", "C"], minutes=[5, 7], headway=10, capacity=50)
            >>> tndp.Scenario.from_lines([red], trips={("A", "C"): 400}, settings={"name": "Town"})
            <Scenario 'Town'; stops: 3, lines: 1, passengers: 400>
        """
        tables = line_tables(lines)
        rows = trip_rows(trips, departure, departure_until)
        buses = override(Settings(), BUS_SETTINGS)
        with naming_arguments(rows):
            return cls.from_tables(**tables, demand=rows, settings=override(buses, settings or {}))

    @classmethod
    def from_tables(
        cls,
        *,
        stops: TableLike,
        lines: TableLike,
        line_stops: TableLike,
        demand: TableLike,
        zones: TableLike | None = None,
        walks: TableLike | None = None,
        counts: TableLike | None = None,
        trips: TableLike | None = None,
        transfers: TableLike | None = None,
        settings: Settings | Mapping[str, Any] | None = None,
    ) -> Self:
        """Build a scenario in code.

        Each table is a DataFrame, a list of rows or a dictionary of columns, with the columns of its CSV file.
        `settings` is a `Settings`, or changes to the default ones.

        Example:
            >>> tndp.Scenario.from_tables(
            ...     stops={"stop_id": ["A", "B"]},
            ...     lines=[{"line_id": "1", "mode": "tram", "frequency": 6}],
            ...     line_stops={"line_id": "1", "sequence": [1, 2], "stop_id": ["A", "B"], "run_s": [None, 300]},
            ...     demand=[{"origin": "A", "destination": "B", "passengers": 50}],
            ...     settings={"name": "Shuttle"},
            ... )
            <Scenario 'Shuttle'; stops: 2, lines: 1, passengers: 50>
        """
        if not isinstance(settings, Settings):
            settings = override(Settings(), {k: v for k, v in (settings or {}).items() if k != "format"})
        tables = _parse(
            stops=stops,
            lines=lines,
            line_stops=line_stops,
            demand=demand,
            zones=zones,
            walks=walks,
            counts=counts,
            trips=trips,
            transfers=transfers,
        )
        return cls(settings, **tables).checked()

    @classmethod
    def generated(cls, settings: Settings) -> Self:
        """The made-up city that `settings.city` describes."""
        return cls(settings, **_parse(**city_tables(settings.city or City()))).checked()

    @property
    def name(self) -> str:
        return self.settings.name or "Unnamed scenario"

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables by name. Counts, trips and transfers are there only if they have rows."""
        tables = {name: getattr(self, name) for name in TABLES}
        return {name: table for name, table in tables.items() if len(table) or name not in _SELDOM_USED}

    @cached_property
    def warnings(self) -> list[str]:
        """What can be run, but is probably not what was meant."""
        counted = {"zones": land_use(self).columns}
        unused = [
            f"{name}.csv has columns that the model does not read: {', '.join(columns)}."
            for name, table in self.tables.items()
            if (columns := [own for own in unused_columns(name, table) if own not in counted.get(name, ())])
        ]
        return [*unused, *filter(None, [mistimed_demand(self), missing_riders(self)])]

    @property
    def frequencies(self) -> dict[str, float]:
        """Vehicles an hour in each direction, by line id. A listed line's are the mean over the period."""
        return dict(zip(self.lines["line_id"], self.lines["frequency"].tolist(), strict=True))

    @cached_property
    def today(self) -> Self:
        """These passengers on today's service, from which riders won and lost are measured.

        That is the service of the scenario as it was loaded or built, on an ordinary day. If this is it, it is itself.
        """
        first = self.original or self
        same_tables = all(_same(getattr(self, name), getattr(first, name)) for name in _SERVICE)
        if same_tables and self.settings.modes == first.settings.modes and not self.settings.disruptions:
            return self
        places = {"stops": first.stops, "zones": first.zones}
        known = first.stops["stop_id"] if first.zones.empty else first.zones["zone_id"]
        if not self.demand[["origin", "destination"]].isin(set(known)).all(axis=None):
            places = _parse(stops=pd.concat([first.stops, self.stops]).drop_duplicates("stop_id"))
        return replace(
            self,
            settings=self._ungenerated().model_copy(update={"modes": first.settings.modes, "disruptions": []}),
            **{name: getattr(first, name) for name in _SERVICE},
            **places,
            original=None,
        )

    def with_today(self, other: Self | None = None) -> Self:
        """A copy that is measured from another scenario's today. Without one, its own service becomes today's."""
        return replace(self, original=other and (other.original or other))

    def checked(self) -> Self:
        """This scenario, if its tables and settings agree. Otherwise InputError."""
        zone_ids = self.stops["stop_id"] if self.zones.empty else self.zones["zone_id"]
        demand = without_total_demand(self.demand, zone_ids)
        scenario = self if demand is self.demand else replace(self, demand=demand)
        Checker(scenario).check_tables()
        return scenario._with_checked_settings()

    def with_settings(self, changes: Mapping[str, Any]) -> Self:
        """A copy with other settings, such as `{"demand.scale": 5, "modes.tram.capacity": 250}`."""
        if not changes:
            return self
        modes = list(dict.fromkeys([*self.lines["mode"], *self.settings.modes]))
        for keys, _ in flatten(changes):
            if keys[0] == "modes" and len(keys) > 1 and keys[1] not in modes:
                raise InputError(f"Setting {'.'.join(keys)}: no line has that mode. {suggest(keys[1], modes)}")
        changed = self._changed(settings=override(self.settings, changes))
        if changed.settings.city != self.settings.city:
            if self.settings.city is None:
                raise InputError("The city settings apply only to a generated scenario, such as the built-in `city`.")
            return self.generated(changed.settings)
        if all(getattr(changed.settings, name) == getattr(self.settings, name) for name in SECTIONS_OF_THE_TABLES):
            return changed
        return changed._with_checked_settings()

    def with_frequencies(self, frequencies: Frequencies) -> Self:
        """A copy with every line at one frequency, or with the named lines at theirs.

        0 withdraws a line. A listed line runs as listed at its `listed_frequency`, and cannot change if that is 0.
        In a period of several bands, a name like "red@07:00" stands for a listed line in the band that starts then.
        """
        values = self.frequencies
        listed = dict(zip(values, self.lines["listed_frequency"].tolist(), strict=True))
        if not isinstance(frequencies, Mapping | pd.Series):
            if frequencies == 0:
                raise InputError("Frequency: 0 is too small for every line at once. Name the lines to withdraw.")
            frequencies = {line: frequencies for line in values if listed[line] != 0}
        bands = {column: dict(zip(values, self.lines[column].tolist(), strict=True)) for column in BAND_COLUMNS}
        for key, value in sorted(frequencies.items(), key=lambda item: str(item[0]) not in values):  # bands last
            line, band_s = self._line_and_band(str(key), "Frequency")
            frequency = given_number(f"Frequency of line '{key}'", value, read_any_frequency)
            if listed[line] == 0 and frequency != 0:
                raise InputError(f"Frequency of line '{key}': {CANNOT_CHANGE}")
            if band_s is not None:
                bands["band_frequencies"][line] = with_entry(bands["band_frequencies"][line], band_s, frequency)
                bands["band_headways"][line] = with_entry(bands["band_headways"][line], band_s, None)
            elif frequency != values[line] or frequency == listed[line]:
                values[line] = frequency
                for cells in bands.values():
                    cells[line] = ""
        columns = {name: pd.Series([*cells.values()], self.lines.index, object) for name, cells in bands.items()}
        lines = self.lines.assign(frequency=list(values.values()), **columns)
        return self._changed(lines=with_listed_frequencies(lines, floats(lines["listed_frequency"])))

    def with_offsets(self, offsets_s: Mapping[str, float]) -> Self:
        """A copy in which the named lines run this many seconds later. A line that runs as listed does not move."""
        if not offsets_s:
            return self
        offsets_s = {key: given_number(f"Offset of line '{key}'", each, read_offset) for key, each in offsets_s.items()}
        lines = self.lines
        for key, later in offsets_s.items():
            line, band_s = self._line_and_band(key, "Offset")
            if band_s is not None:
                earlier = by_band(lines["band_offsets_s"][lines["line_id"] == line].item()).get(band_s, 0)
                lines = with_band_value(lines, "band_offsets_s", line, band_s, earlier + later)
        rows = self.line_stops
        later_s = rows["line_id"].map(offsets_s).mask(rows.duplicated(["line_id", "direction"]))
        moved = rows.assign(offset_s=rows["offset_s"].add(later_s.astype(float), fill_value=0))
        return self._changed(settings=self._ungenerated(), lines=lines, **_parse(line_stops=moved))

    def with_tables(self, **tables: TableLike | None) -> Self:
        """A copy with some tables replaced, such as `with_tables(demand=my_table)`.

        A line that is taken out takes its listed trips along, and the rules that name them, unless you give those.
        """
        for name in tables:
            if name not in TABLES:
                raise InputError(f"A scenario has no table '{name}'. {suggest(name, TABLES)}")
        changed = self._changed(settings=self._ungenerated(), **_parse(**tables), folder=Path())
        if "lines" in tables and "trips" not in tables:
            changed = replace(changed, trips=self.trips[self.trips["line_id"].isin(changed.lines["line_id"])])
        if "transfers" not in tables and not tables.keys().isdisjoint(["stops", "lines", "trips"]):
            changed = replace(changed, transfers=rules_in_use(changed))
        return changed.checked()

    def save(self, folder: PathLike) -> Path:
        """Write the scenario to a new or empty folder."""
        with whole_folder(folder) as draft:
            self.write_files(draft)
        return Path(folder)

    def write_files(self, folder: Path) -> None:
        """Write scenario.toml and the tables into a folder that exists, such as a draft."""
        (folder / "scenario.toml").write_text(settings_toml(self._ungenerated()), encoding="utf-8")
        for name, table in (self.tables | {"lines": without_rated_costs(self.lines)}).items():
            if not table.empty:
                write_csv(without_blank_columns(name, table), folder / f"{name}.csv")
        if self.feed:
            (folder / FEED_FILE).write_bytes(self.feed)
        if self.original and self.settings.demand.elasticity and self.today is not self:
            (folder / TODAY_FOLDER).mkdir()
            replace(self.original, feed=b"").write_files(folder / TODAY_FOLDER)

    def _line_and_band(self, name: str, label: str) -> tuple[str, float | None]:
        line_ids = self.lines["line_id"].tolist()
        line, band_s = (name, None) if name in line_ids else split_band(name, self.settings.time)
        if line not in line_ids:
            raise InputError(f"{label} of line '{line}': there is no such line. {suggest(line, line_ids)}")
        if band_s is not None and pd.isna(self.lines["listed_frequency"].iloc[line_ids.index(line)]):
            raise InputError(f"{label} of line '{name}': only a line with listed trips has bands. Name it '{line}'.")
        return line, band_s

    def _changed(self, **changes: Any) -> Self:
        return replace(self, **changes, original=self.original or self)

    def _ungenerated(self) -> Settings:
        """The settings that go with a generated city's tables once they are saved or edited."""
        if self.settings.city is None:
            return self.settings
        source = self.settings.source | {"generated_city": self.settings.city.model_dump(exclude_none=True)}
        return self.settings.model_copy(update={"city": None, "source": source})

    def _with_checked_settings(self) -> Self:
        """The span of departures, the listed frequencies and the rated costs are worked out again."""
        window = window_for_departures(self.demand, self.settings.time)
        scenario = replace(self, settings=override(self.settings, window)) if window else self
        if len(self.trips) or self.lines["listed_frequency"].notna().any():
            scenario = replace(scenario, lines=with_listed_frequencies(self.lines, count_frequencies(scenario)))
        scenario = replace(scenario, lines=with_rated_costs(scenario))
        Checker(scenario).check_settings()
        return scenario

    def _size(self) -> str:
        passengers = self.demand["passengers"].sum() * self.settings.demand.scale
        return f"stops: {len(self.stops):,}, lines: {len(self.lines):,}, passengers: {passengers:,.0f}"

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}; {self._size()}>"

    def _repr_html_(self) -> str:
        lines = without_blank_columns("lines", self.lines).to_html(index=False, max_rows=20, na_rep="")
        return f"<p><b>{escape(self.name)}</b> ({self._size()})<br>{escape(self.settings.description)}</p>{lines}"


def _same(table: pd.DataFrame, other: pd.DataFrame) -> bool:
    return table is other or table.reset_index(drop=True).equals(other.reset_index(drop=True))


def _parse(**tables: TableLike | None) -> dict[str, pd.DataFrame]:
    parsed = {}
    for name, rows in tables.items():
        try:
            table = pd.DataFrame(columns=TABLES[name].names) if rows is None or len(rows) == 0 else pd.DataFrame(rows)
        except (TypeError, ValueError):
            raise InputError(
                f"{name}: give a DataFrame, a list of rows, or a dictionary of equally long columns."
            ) from None
        table.index = range(2, len(table) + 2)  # as in a file, where row 1 is the header
        parsed[name] = parse_table(name, table, f"{name}.csv")
    return parsed
