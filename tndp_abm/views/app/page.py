"""The page's Solara components. Mesa's SolaraViz steps the model; the .vue files in web/ draw it."""

# mypy: disable-error-code="untyped-decorator"

import json
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import mesa
import solara
from solara.components import applayout

from tndp_abm.views.app import components as web
from tndp_abm.views.app import keep, panels
from tndp_abm.views.app.components import Act
from tndp_abm.views.app.form import Form
from tndp_abm.views.app.messages import explain
from tndp_abm.views.app.pacing import Pacer
from tndp_abm.views.app.replay import Replay
from tndp_abm.views.app.session import Session
from tndp_abm.views.app.setup import Setup
from tndp_abm.views.app.shading import shading
from tndp_abm.views.app.watch import Watch

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", ".*found despite early return")  # Solara's remark on Mesa 3.3's own code
    from mesa.visualization import SolaraViz
    from mesa.visualization.utils import update_counter

_FRAME_MS = 30  # Mesa's pause between steps
_STYLE = (Path(__file__).parent / "web" / "page.css").read_text(encoding="utf-8")


@solara.component
def LivePage(setup: Setup) -> None:
    revision, set_revision = solara.use_state(0)
    pacer: Pacer = solara.use_memo(lambda: Pacer(set_revision), [])
    session: Session = solara.use_memo(lambda: Session(setup, pacer.redraw, pacer.before_step), [setup])
    act: Act = solara.use_memo(lambda: lambda event: session.act(*event), [session])
    solara.use_effect(lambda: session.close, [session])

    title = panels.title(session.work)
    with solara.Div(classes=["tndp"]):
        solara.Style(_STYLE)
        solara.Title(title["name"])
        web.Header(
            title=title,
            view=session.watch.view,
            status=session.status,
            message=session.message,
            children=[Keep(session, act, revision)],
            event_act=act,
        )
        with solara.Div(classes=["tndp-body"]):
            Settings(session, act, revision)
            Main(session, act, pacer, revision)
        link = session.link if session.morning else ""
        web.Address(link=link, has_message=bool(session.message), event_act=act).key(f"address-{id(session)}")


@solara.component
def Main(session: Session, act: Act, pacer: Pacer, revision: int) -> None:
    update_counter.get()  # Mesa raises it after each step. Each further reader would cost a drawing of its own.
    number = pacer.number
    view = session.watch.view
    with solara.Div(classes=["tndp-main", "tndp-stale"] if session.learning.status else ["tndp-main"]):
        if session.morning is None:
            solara.Text(session.status, classes=["tndp-empty"])
        else:
            views = {"morning": MorningView, "days": DaysView, "change": ChangeView, "design": DesignView}
            views[view](session, act, number).key(view)
        web.Receipt(number=number, event_painted=pacer.painted).key("receipt")  # last, so that the rest has been sent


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
    work = session.work
    shown = session.morning and session.morning.replay
    form = use_data(lambda: {"json": json.dumps(Form(work, shown).contents())}, [work, shown])
    if form:
        web.Settings(json=form["json"], line=session.watch.line, answered=session.answered, event_act=act)


@solara.component
def Keep(session: Session, act: Act, revision: int) -> None:
    outlook = session.morning and session.morning.replay.outlook
    commands = use_data(lambda: keep.commands(outlook) if outlook else {}, [outlook, outlook and outlook.comparison])
    busy = session.learning.status or session.packing.status
    web.Keep(commands=commands, busy=busy, file=session.file, event_act=act)


@solara.component
def MorningView(session: Session, act: Act, revision: int) -> None:
    morning = session.morning
    assert morning is not None
    replay = morning.replay
    outlook = replay.outlook
    frame = morning.frame
    watch = session.watch
    work = session.work
    summary = use_data(lambda: panels.summary(outlook, replay.number), [replay, outlook.checked])
    chosen = use_data(lambda: panels.card(replay, watch, work), [replay, watch, work])
    shade = use_shading(replay, watch)
    with solara.Div(classes=["tndp-view"]):
        with solara.Div(classes=["tndp-toolbar"]):
            Player(session, "morning", {"replay": replay}, _FRAME_MS).key(f"morning-{session.loads}")
            web.Timeline(
                unit="time",
                at=frame["time_s"],
                span=replay.span_s,
                step=watch.step_s,
                answered=session.slider_ticket,
                event_act=act,
            ).key("timeline")
        with solara.Div(classes=["tndp-morning"]):
            NetworkMap(session, act, shade, frame, revision)
            with solara.Div(classes=["tndp-side"]):
                if "draft" in chosen:
                    web.Draft(draft=chosen["draft"], picks=list(watch.picks or ()), event_act=act).key("draft")
                elif chosen:
                    chart = web.Chart(json=chosen["chart"], until=frame["time_s"])
                    web.Card(card=chosen["card"], children=[chart], event_act=act).key("card")
                is_lost = watch.person is not None and replay.passenger is None
                web.Follow(trip=frame["trip"], is_lost=is_lost, event_act=act).key("follow")
        if summary:
            web.Tiles(summary=summary, event_act=act)


@solara.component
def NetworkMap(session: Session, act: Act, shade: str, frame: Any, revision: int) -> None:
    """Without a frame nothing moves, and nothing can be chosen."""
    replay = session.replay
    watch = session.watch
    network = use_data(lambda: {"json": replay.drawing.json}, [replay])
    marks = use_data(
        lambda: {"json": json.dumps(panels.marks(replay, watch, session.moves))}, [replay, watch, session.moves]
    )
    if network and marks:
        text, hits = session.found
        finder = [web.Finder(asked=text, hits=[hit._asdict() for hit in hits], event_act=act)] if frame else []
        web.Map(
            network=network["json"], shading=shade, marks=marks["json"], frame=frame, children=finder, event_act=act
        )


def use_shading(replay: Replay, watch: Watch) -> str:
    shown = replay.fitted(watch)
    found = replay.outlook.checked, replay.outlook.access.get((shown.reach, shown.minutes))
    return str(use_data(lambda: {"json": shading(replay, shown)}, [replay, shown.shading, *found]).get("json", ""))


@solara.component
def DaysView(session: Session, act: Act, revision: int) -> None:
    days = session.days
    assert days is not None
    number = days.number
    data = use_data(lambda: panels.day(session, number), [session.replay, number, session.recall, session.watch])
    if not data:
        return
    last = len(days.learned.notes)
    with solara.Div(classes=["tndp-view"]):
        with solara.Div(classes=["tndp-toolbar"]):
            pause_ms = min(600, max(100, 12_000 // last))
            Player(session, "days", {"learned": days.learned}, pause_ms).key(f"days-{session.loads}")
            web.Timeline(
                unit="day", at=number, span=[1, last], step=1, answered=session.slider_ticket, event_act=act
            ).key("timeline")
        web.Memory(memory=data["memory"], event_act=act)
        with solara.Div(classes=["tndp-days"]):
            for chart in data["charts"]:
                web.Chart(json=json.dumps(chart))
        web.Tiles(summary=data["summary"], event_act=act)


@solara.component
def ChangeView(session: Session, act: Act, revision: int) -> None:
    replay = session.replay
    outlook = replay.outlook
    data = use_data(lambda: panels.change(replay) if outlook.is_edited else {}, [replay, outlook.checked])
    shade = use_shading(replay, Watch(shading="gains"))
    if not outlook.is_edited:
        text = "This is today's service. Change a headway, withdraw a line, close a stop or add a line to compare."
        solara.Text(text, classes=["tndp-empty"])
    elif data:
        gains = NetworkMap(session, act, shade, None, revision)
        web.Change(change=data, checking=session.checking.status, children=[gains], event_act=act)


@solara.component
def DesignView(session: Session, act: Act, revision: int) -> None:
    data = use_data(lambda: panels.design(session), [revision])
    if data:
        drawn = [web.Chart(json=json.dumps(data["trail"]))] if data["trail"] else []
        drawn += [NetworkMap(session, act, data["routes"], None, revision)] if data["routes"] else []
        web.Design(search=data["search"], method=data["method"], hours=data["hours"], children=drawn, event_act=act)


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
