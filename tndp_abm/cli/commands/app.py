import contextlib
import threading
import webbrowser
from typing import Annotated

import typer

from tndp_abm.cli import options
from tndp_abm.cli.display import note


def app(
    name: options.ScenarioName = "sioux-falls",
    frequency: options.FrequencyTexts = None,
    headway: options.HeadwayTexts = None,
    changes: options.Changes = None,
    learner: options.LearnerName = None,
    seed: options.Seed = 1,
    engine: Annotated[
        str, typer.Option(metavar="NAME", help="For learning and the search. The map always plays the Mesa model.")
    ] = "compiled",
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="0.0.0.0 lets anyone on your network use the page.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(metavar="N", help="0 takes any free one.")] = 8765,
    open_browser: Annotated[bool, typer.Option("--open/--no-open", help="Open the page in your browser.")] = True,
    fetch: Annotated[
        bool, typer.Option("--fetch", help="Only fetch the front-end files, so that the page will work offline.")
    ] = False,
) -> None:
    """Watch the model in a live Mesa page."""
    from tndp_abm.views.app import front_end, live_page, server

    def get_front_end() -> None:
        if front_end.missing():
            note("Fetching the page's front-end files. This happens once.")
            front_end.fetch()

    def announce(address: str) -> None:
        print(f"The page is at {address} (Ctrl-C stops it)", flush=True)
        if open_browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    if fetch:
        get_front_end()
        print(f"The front-end files are in {front_end.folder()}")
        return
    page = live_page(
        options.read_scenario(name, changes, frequency, headway), learner=learner, seed=seed, engine=engine
    )
    with server.listen(host, port) as listener, contextlib.suppress(KeyboardInterrupt):
        get_front_end()
        server.serve(page, listener, announce)


COMMANDS = {"app": app}
