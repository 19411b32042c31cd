"""The page's Solara components. Mesa's SolaraViz steps the model; the .vue files in web/ draw it."""

# mypy: disable-error-code="untyped-decorator"

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import mesa
import solara
from solara.components import applayout

from tndp_abm.views.app import panels
from tndp_abm.views.app.pacing import Pacer
from tndp_abm.views.app.session import Session, explain
from tndp_abm.views.app.setup import Setup

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", ".*found despite early return")  # Solara's remark on Mesa 3.3's own code
    from mesa.visualization import SolaraViz
    from mesa.visualization.utils import update_counter

_FRAME_MS = 30  # Mesa's pause between steps
_STYLE = (Path(__file__).parent / "web" / "page.css").read_text(encoding="utf-8")

#: The browser's events arrive as a list: the name of a `Session` method, and its arguments.
Act = Callable[[list[Any]], None]


@solara.component_vue("web/header.vue")
def Header(name: str, view: str, status: str, message: str, event_act: Act) -> None: ...


@solara.component_vue("web/form.vue")
def SettingsForm(form: dict[str, Any], edits: int, event_act: Act) -> None: ...


@solara.component_vue("web/tiles.vue")
def Tiles(tiles: list[dict[str, str]], caption: str) -> None: ...


@solara.component_vue("web/timeline.vue")
def Timeline(unit: str, at: float, span: list[float], step_s: float, event_act: Act) -> None: ...


@solara.component_vue("web/map.vue")
def Map(network: dict[str, Any], frame: dict[str, Any], longest: list[float], notice: str, event_act: Act) -> None: ...


@solara.component_vue("web/watch.vue")
def Watch(nodes: list[dict[str, Any]], node: int, trip: Any, children: list[Any], event_act: Act) -> None: ...


@solara.component_vue("web/chart.vue")
def Chart(chart: dict[str, Any], until: float | None = None) -> None: ...


@solara.component_vue("web/design.vue")
def Design(search: dict[str, Any], method: dict[str, Any], days: int, children: list[Any], event_act: Act) -> None: ...


@solara.component_vue("web/receipt.vue")
def Receipt(number: int, event_painted: Callable[[int], None]) -> None: ...


@solara.component
def LivePage(setup: Setup) -> None:
    revision, set_revision = solara.use_state(0)
    pacer: Pacer = solara.use_memo(lambda: Pacer(set_revision), [])
    session: Session = solara.use_memo(lambda: Session(setup, pacer.redraw, pacer.before_step), [setup])
    act: Act = solara.use_memo(lambda: lambda event: session.act(*event), [session])

    def open_session() -> Callable[[], None]:
        session.start()
        return session.close

    solara.use_effect(open_session, [session])
    name = session.setup.scenario.name
    with solara.Div(classes=["tndp"]):
        solara.Style(_STYLE)
        solara.Title(name)
        Header(name=name, view=session.view, status=session.status, message=session.message, event_act=act)
        with solara.Div(classes=["tndp-body"]):
            Settings(session, act, revision)
            Main(session, act, pacer, revision)


@solara.component
def Main(session: Session, act: Act, pacer: Pacer, revision: int) -> None:
    update_counter.get()  # Mesa raises it after each step. Each further reader would cost a drawing of its own.
    number = pacer.number
    with solara.Div(classes=["tndp-main", "tndp-stale"] if session.status else ["tndp-main"]):
        if session.view == "design":
            DesignView(session, act, number)
        elif session.morning is None:
            solara.Text(session.status, classes=["tndp-empty"])
        elif session.view == "morning":
            MorningView(session, act, number)
        else:
            DaysView(session, act, number)
        Receipt(number=number, event_painted=pacer.painted).key("receipt")  # last, so that the rest has been sent


def use_data(make: Callable[[], dict[str, Any]], dependencies: list[Any]) -> dict[str, Any]:
    """What one part of the page draws. An error would replace the whole page, so it stands in for that part alone."""

    def attempt() -> dict[str, Any]:
        try:
            return make()
        except Exception as error:
            return {"failure": f"This could not be drawn, but your work is kept. {explain(error)}"}

    data: dict[str, Any] = solara.use_memo(attempt, dependencies)
    if "failure" in data:
        solara.Text(data["failure"], classes=["tndp-empty", "tndp-failed"])
        return {}
    return data


@solara.component
def Settings(session: Session, act: Act, revision: int) -> None:
    setup = session.setup
    form = use_data(lambda: session.form.fields(setup), [setup])
    if form:
        SettingsForm(form=form, edits=session.edits, event_act=act)


@solara.component
def MorningView(session: Session, act: Act, revision: int) -> None:
    morning = session.morning
    assert morning is not None
    replay = morning.replay
    frame = morning.frame
    data = use_data(lambda: panels.morning(replay, session.earlier), [replay, replay.node])
    if not data:
        return
    with solara.Div(classes=["tndp-view"]):
        with solara.Div(classes=["tndp-toolbar"]):
            Player(session, "morning", {"replay": replay}, _FRAME_MS).key(f"morning-{session.loads}")
            Timeline(unit="time", at=frame["time_s"], span=replay.span_s, step_s=replay.step_s, event_act=act)
        with solara.Div(classes=["tndp-morning"]):
            Map(network=data["network"], frame=frame, longest=data["longest"], notice=data["notice"], event_act=act)
            chart = Chart(chart=data["curves"], until=frame["time_s"])
            Watch(nodes=data["nodes"], node=replay.node, trip=frame["trip"], children=[chart], event_act=act)
        Tiles(tiles=data["tiles"], caption=f"Day {replay.day.number}")


@solara.component
def DaysView(session: Session, act: Act, revision: int) -> None:
    days = session.days
    assert days is not None
    number = days.number
    data = use_data(lambda: panels.day(days.learned, number), [days.learned, number])
    if not data:
        return
    last = len(days.learned.notes)
    with solara.Div(classes=["tndp-view"]):
        with solara.Div(classes=["tndp-toolbar"]):
            pause_ms = min(600, max(100, 12_000 // last))
            Player(session, "days", {"learned": days.learned}, pause_ms).key(f"days-{session.loads}")
            Timeline(unit="day", at=number, span=[1, last], step_s=0, event_act=act)
        with solara.Div(classes=["tndp-days"]):
            for chart in data["charts"]:
                Chart(chart=chart)
        Tiles(tiles=data["tiles"], caption=f"Day {number}")


@solara.component
def DesignView(session: Session, act: Act, revision: int) -> None:
    data = use_data(lambda: panels.design(session), [revision])
    if data:
        trail = [Chart(chart=data["trail"])] if data["trail"] else []
        Design(search=data["search"], method=data["method"], days=data["days"], children=trail, event_act=act)


@solara.component
def Player(session: Session, role: str, parameters: dict[str, Any], pause_ms: int) -> None:
    """Mesa's SolaraViz for one of the session's models, "morning" or "days": Reset, play and Step."""

    def adopt(model: mesa.Model) -> None:  # Reset has made a new one
        if not isinstance(model, _Halted):
            setattr(session, role, model)
            session.on_change()

    model = solara.use_reactive(solara.use_memo(lambda: getattr(session, role), []), on_change=adopt)
    # Mesa's play loop outlives its buttons, and ends only on a model that is not running.
    solara.use_effect(lambda: lambda: model.set(_Halted()), [])
    viz = SolaraViz(model, components=[], model_params={**parameters, "pace": session.pace}, play_interval=pause_ms)
    SidebarInPlace(viz)


@solara.component
def SidebarInPlace(viz: Any) -> None:
    """Show here what SolaraViz would send to a sidebar, which in a notebook hides behind a menu."""
    sidebar = applayout.sidebar_portal.use_portal()
    applayout.appbar_portal.use_portal()
    applayout.apptitle_portal.use_portal()
    solara.Div(classes=["tndp-player"], children=[solara.Div(children=[viz], style="display: none"), *sidebar])


@solara.component
def Bare(children: list[Any]) -> None:
    """A Solara layout that gives the page the whole window."""
    solara.Div(children=children)


class _Halted(mesa.Model):  # type: ignore[misc]
    def __init__(self, **_: Any) -> None:
        super().__init__(rng=0)
        self.running = False
