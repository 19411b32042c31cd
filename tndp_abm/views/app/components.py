"""The .vue files in web/, and what each is given. Large data go as JSON text, since Vue would watch each number."""

# mypy: disable-error-code="untyped-decorator"

from collections.abc import Callable
from typing import Any

import solara

#: The browser's events arrive as a list: the name of a `Session` method, and its arguments.
Act = Callable[[list[Any]], None]


@solara.component_vue("web/header.vue")
def Header(
    title: dict[str, str], view: str, status: str, message: str, children: list[Any], event_act: Act
) -> None: ...


@solara.component_vue("web/address.vue")
def Address(link: str, has_message: bool, event_act: Act) -> None: ...


@solara.component_vue("web/keep.vue")
def Keep(commands: dict[str, str], busy: str, file: dict[str, str] | None, event_act: Act) -> None: ...


@solara.component_vue("web/form.vue")
def Settings(json: str, line: str | None, answered: int, event_act: Act) -> None: ...


@solara.component_vue("web/tiles.vue")
def Tiles(summary: dict[str, Any], event_act: Act) -> None: ...


@solara.component_vue("web/timeline.vue")
def Timeline(unit: str, at: float, span: list[float], step: float, answered: int, event_act: Act) -> None: ...


@solara.component_vue("web/map.vue")
def Map(
    network: str, shading: str, marks: str, frame: dict[str, Any] | None, children: list[Any], event_act: Act
) -> None: ...


@solara.component_vue("web/finder.vue")
def Finder(asked: str, hits: list[dict[str, str]], event_act: Act) -> None: ...


@solara.component_vue("web/card.vue")
def Card(card: dict[str, Any], children: list[Any], event_act: Act) -> None: ...


@solara.component_vue("web/draft.vue")
def Draft(draft: dict[str, Any], picks: list[str], event_act: Act) -> None: ...


@solara.component_vue("web/follow.vue")
def Follow(trip: dict[str, Any] | None, is_lost: bool, event_act: Act) -> None: ...


@solara.component_vue("web/memory.vue")
def Memory(memory: dict[str, Any], event_act: Act) -> None: ...


@solara.component_vue("web/change.vue")
def Change(change: dict[str, Any], checking: str, children: list[Any], event_act: Act) -> None: ...


@solara.component_vue("web/design.vue")
def Design(
    search: dict[str, Any], method: dict[str, Any], hours: dict[str, Any], children: list[Any], event_act: Act
) -> None: ...


@solara.component_vue("web/chart.vue")
def Chart(json: str, until: float | None = None) -> None: ...


@solara.component_vue("web/receipt.vue")
def Receipt(number: int, event_painted: Callable[[int], None]) -> None: ...
