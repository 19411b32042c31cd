from typing import Annotated

import typer

from tndp_abm.cli import closing, options
from tndp_abm.cli.display import progress_display

_DESIGNS_A_LINE = 10  # that a search tries, roughly


def optimize(
    name: options.ScenarioName,
    out: options.Out = None,
    frequency: options.FrequencyTexts = None,
    changes: options.Changes = None,
    method: Annotated[str, typer.Option(metavar="NAME", help="The search: hooke-jeeves.")] = "hooke-jeeves",
    learner: options.LearnerName = "ce",
    days: Annotated[
        int | None, typer.Option(metavar="N", help="Days of learning for each design. [default: search.days]")
    ] = None,
    seed: options.Seed = 1,
    engine: options.EngineName = "agents",
    workers: Annotated[
        int, typer.Option(metavar="N", help="Processes that try designs ahead. The answer stays the same.")
    ] = 1,
    report: options.WithReport = True,
) -> None:
    """Search for the best frequencies.

    Ctrl-C stops the search and saves the best design so far.
    """
    scenario = options.read_scenario(name, changes, frequency)
    from tndp_abm import jobs

    out = closing.result_folder_for(out, scenario, "optimize")
    designs = _DESIGNS_A_LINE * len(scenario.lines)
    closing.advise_on_speed(scenario, engine, designs * (days or scenario.settings.search.days))
    try:
        with progress_display() as show:
            result = jobs.optimize(
                scenario,
                method=method,
                learner=learner,
                days=days,
                seed=seed,
                engine=engine,
                workers=workers,
                on_progress=show,
            )
    except jobs.SearchInterrupted as interruption:
        result = interruption.result
    closing.close(result, out, report=report)


COMMANDS = {"optimize": optimize}
