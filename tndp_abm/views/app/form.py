"""The settings panel as plain data, which form.vue draws. Each field's key is that of an `Edit`."""

from collections.abc import Iterable
from operator import attrgetter
from typing import Any

from tndp_abm.assignment.learners import days_setting
from tndp_abm.assignment.parts import name_of
from tndp_abm.network.lifelike import USUAL_SEATS
from tndp_abm.network.lines import line_values
from tndp_abm.results.line_changes import LineService
from tndp_abm.results.names import line_names
from tndp_abm.results.words.numbers import minutes_of
from tndp_abm.views.app.edits import ASSUMPTIONS, HOLDING, LABELS, chosen_lines, label
from tndp_abm.views.app.replay import Replay
from tndp_abm.views.app.work import Work

_HINTS = {"platform_capacity": "default", "seats": f"{USUAL_SEATS:.0%}"}
#: The highest value and the step of each slider.
_SLIDERS = {"demand.elasticity": (6, 0.1), "demand.informed": (1, 0.05)}


def varies_by_band(service: LineService) -> bool:
    return len({*map(minutes_of, service.bands.values())} - {""}) > 1


class Form:
    """`shown` is on the map. It gives the lines' colours and real headways, and may lag behind the work."""

    def __init__(self, work: Work, shown: Replay | None) -> None:
        self._work = work
        self._setup = work.search_setup
        self._scenario = scenario = self._setup.scenario
        self._names = line_names(scenario)
        self._shown = shown if shown and shown.outlook.key[0] == work.scenario else None
        services = self._shown.outlook.edited.services if self._shown else {}
        headways = {line: min(each.running.headways_minutes, default=0) for line, each in services.items()}
        self._by_band = {line for line, each in services.items() if varies_by_band(each)}
        frequencies = scenario.frequencies | {
            line: each.running.frequency for line, each in services.items() if each.bands
        }
        self._values: dict[str, dict[str, Any]] = {
            "headway": {line: round(headways.get(line, 0), 1) or None for line in self._names},
            "frequency": {line: round(frequency, 2) or frequency for line, frequency in frequencies.items()},
            "capacity": dict(zip(self._names, line_values(scenario, "capacity").tolist(), strict=True)),
        }

    def contents(self) -> dict[str, Any]:
        work = self._work
        setup = self._setup
        modes = list(dict.fromkeys(self._scenario.lines["mode"]))
        groups = {"all": "All lines", **{f"mode:{mode}": f"All {mode}" for mode in modes if len(modes) > 1}}
        colors = dict(zip(self._shown.network.line_ids, self._shown.drawing.colors, strict=True)) if self._shown else {}
        vehicles = [
            each
            for mode in modes
            for each in (
                self.of_lines("capacity", f"mode:{mode}", f"Capacity, {mode}"),
                self._of_mode("platform_capacity", mode),
            )
        ]
        as_run = self._shown.outlook.changes if self._shown and self._shown.outlook.key == work.key else {}
        lines = self._scenario.lines
        idle = set(lines["line_id"][lines["listed_frequency"] == 0])  # with no trip in the period, they cannot change
        lifelike = ("seats", "boarding_s", "alighting_s", "run_time_cv", "holding")
        learning = [
            self.field("learner", name_of(setup.parts.learner), work.catalogue.options["learner"]),
            self._setting(days_setting(setup.parts.learner, "assign")),
            self._setting("learning.kappa"),
            self.field("seed", setup.seed),
        ]
        return {
            "scenario": {"value": work.scenario, "options": list(work.catalogue.scenarios)},
            "demand": [self._setting("demand.scale"), self._setting("demand.sample")],
            "edits": [
                {"key": edit.slot, "text": as_run.get(edit, text), "both": edit.kind in ASSUMPTIONS}
                for edit, text, _ in work.changes
            ],
            "groups": [self._row(about, name) for about, name in groups.items()],
            "lines": [
                self._row(f"line:{line}", name) | {"id": line, "color": colors.get(line, "#d8dfe6")}
                for line, name in self._names.items()
                if line not in idle
            ],
            "sections": {
                "Passengers' choices": [self._setting(key) for key in _SLIDERS],
                "Vehicles and platforms": vehicles,
                "Crowding and bunching": [
                    self._setting("costs.crowding_weight"),
                    *(self._of_mode(kind, mode, named=len(modes) > 1) for mode in modes for kind in lifelike),
                ],
                "Learning": learning,
            },
        }

    def field(self, key: str, value: object, options: Iterable[str] = (), caption: str = "") -> dict[str, Any]:
        kind = key.partition("/")[0]
        return {
            "key": key,
            "label": label(self._scenario, key, self._names),
            "caption": caption or LABELS[kind],
            "value": "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value),
            "options": list(options),
            "hint": _HINTS.get(kind, ""),
            "slider": _SLIDERS.get(kind),
            "edited": self._work.text_of(key) is not None,
        }

    def of_lines(self, kind: str, about: str, caption: str = "") -> dict[str, Any]:
        """A headway, frequency or capacity. For several lines it is blank unless they share one."""
        key = f"{kind}/{about}"
        is_one_line = about.startswith("line:")
        lines = [about.removeprefix("line:")] if is_one_line else chosen_lines(self._scenario, about)
        values = {self._values[kind][line] for line in lines}
        value: object = values.pop() if len(values) == 1 else None
        hint = "once" if any(self._values["frequency"][line] for line in lines) else "none"
        if kind == "headway" and is_one_line:  # whole trips may only come near what was asked for
            value = self._work.text_of(key) or value
            if lines[0] in self._by_band:
                value, hint = None, "varies"
        return self.field(key, value, caption=caption) | {"hint": "mixed" if len(values) > 1 else hint}

    def of_bands(self, line: str) -> list[dict[str, Any]]:
        """A listed line's headway in each band of a long period."""
        fields = []
        for hours, running in self._shown.outlook.edited.services[line].bands.items() if self._shown else ():
            key = f"headway/band:{line}@{hours.partition(' ')[0]}"
            field = self.field(key, self._work.text_of(key) or minutes_of(running), caption=hours)
            fields.append(field | {"hint": "once" if running.frequency else "none"})
        return fields

    def _row(self, about: str, name: str) -> dict[str, Any]:
        return {"name": name, "fields": [self.of_lines(kind, about) for kind in ("headway", "frequency")]}

    def _setting(self, key: str) -> dict[str, Any]:
        return self.field(key, attrgetter(key)(self._scenario.settings))

    def _of_mode(self, kind: str, mode: str, *, named: bool = True) -> dict[str, Any]:
        value = getattr(self._scenario.settings.mode(mode), kind)
        caption = LABELS[kind].removesuffix(" capacity") + (f", {mode}" if named else "")
        return self.field(f"{kind}/{mode}", value, HOLDING if kind == "holding" else (), caption)
