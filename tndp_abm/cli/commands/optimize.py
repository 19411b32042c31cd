from functools import partial
from typing import Annotated, Any

import typer

from tndp_abm.cli import closing, options, resuming
from tndp_abm.cli.display import progress_display


def optimize(
    name: options.ScenarioName,
    out: options.Out = None,
    frequency: options.FrequencyTexts = None,
    changes: options.Changes = None,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="hooke-jeeves (the paper's), or robust: slower, and sees through noise.")
    ] = "hooke-jeeves",
    frontier: Annotated[
        bool, typer.Option("--frontier", help="Also trace passenger cost against the operating budget, and plot it.")
    ] = False,
    frontier_budget: Annotated[
        list[float] | None,
        typer.Option(metavar="COST", help="A budget for the frontier, in place of a spread of them. Repeatable."),
    ] = None,
    learner: options.LearnerName = "ce",
    days: Annotated[
        int | None, typer.Option(metavar="N", help="Days of learning for each design. [default: search.days]")
    ] = None,
    seed: options.Seed = 1,
    engine: options.EngineName = "agents",
    workers: Annotated[
        int, typer.Option(metavar="N", help="Processes that try designs ahead. The answer stays the same.")
    ] = 1,
    resume: Annotated[
        bool, typer.Option("--resume", help="Carry on with a search that was stopped or killed, to the same answer.")
    ] = False,
    report: options.WithReport = True,
) -> None:
    """Search for the best frequencies.

    Constraints are settings, such as --set constraints.fleet.tram=30 or --set constraints.budget=today.
    Ctrl-C stops the search and saves the best design so far.
    """
    scenario = options.read_scenario(name, changes, frequency)
    from tndp_abm import jobs
    from tndp_abm.design.methods import expected_runs
    from tndp_abm.jobs.frontier import frontier as with_frontier

    out = closing.result_folder_for(out, scenario, "optimize", resume=resume)
    rules, traced = scenario.settings.search, frontier or bool(frontier_budget)
    job = partial(with_frontier, budgets=frontier_budget or None) if traced else partial(jobs.optimize)
    searches = 1 + traced * (len(frontier_budget or []) or rules.frontier_budgets)
    runs = searches * expected_runs(method, scenario)
    usual_days = scenario.settings.equilibrium.days if learner == "equilibrium" else rules.days
    closing.advise_on_speed(scenario, engine, runs * (days or usual_days))
    try:
        with progress_display() as show:
            choices: dict[str, Any] = {"method": method, "learner": learner, "days": days, "seed": seed}
            search = partial(job, scenario, engine=engine, workers=workers, on_progress=show, **choices)
            result = resuming.search_with_checkpoint(search, out, resume=resume)
    except jobs.SearchInterrupted as interruption:
        result = interruption.result
    closing.close(result, out, report=report)


COMMANDS = {"optimize": optimize}
