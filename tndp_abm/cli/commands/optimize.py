from functools import partial
from typing import Annotated

import typer

from tndp_abm.cli import closing, options
from tndp_abm.cli.destination import destination
from tndp_abm.cli.display import progress_display
from tndp_abm.execution import resuming


def optimize(
    name: options.ScenarioName,
    out: options.Out = None,
    frequency: options.FrequencyTexts = None,
    headway: options.HeadwayTexts = None,
    service_hours: options.ServiceHours = None,
    budget: Annotated[str | None, typer.Option(metavar="MOST", help="The same, for so much operating cost.")] = None,
    fleet: options.FleetTexts = None,
    changes: options.Changes = None,
    method: Annotated[
        str | None, typer.Option(metavar="NAME", help="The search: {methods}. [default: search.method]")
    ] = None,
    frontier: Annotated[
        bool, typer.Option("--frontier", help="Also trace passenger cost against the operating budget, and plot it.")
    ] = False,
    frontier_budget: Annotated[
        list[float] | None,
        typer.Option(metavar="COST", help="A budget for the frontier, in place of a spread of them. Repeatable."),
    ] = None,
    learner: options.LearnerName = None,
    days: Annotated[
        int | None, typer.Option(metavar="N", help="Days of learning for each design. [default: search.days]")
    ] = None,
    seed: options.Seed = 1,
    engine: options.EngineName = None,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", help="Processes that try designs ahead, to the same answer. [default: all cores]"),
    ] = None,
    scheduler: options.Scheduler = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Carry on with a search that was stopped or killed, to the same answer.")
    ] = False,
    report: options.WithReport = True,
) -> None:
    """Search for the best frequencies.

    --service-hours today finds the best service for today's hours, and --budget 90% cuts a tenth of the cost.
    Ctrl-C stops the search and saves the best design so far.
    """
    from tndp_abm.scenario.limits import with_limits

    scenario = options.read_scenario(name, changes, frequency, headway)
    scenario = with_limits(scenario, service_hours, budget, options.read_fleet(fleet))
    from tndp_abm import jobs
    from tndp_abm.assignment import Parts
    from tndp_abm.assignment.compile_ahead import compile_ahead
    from tndp_abm.design.methods import find_method, named_method
    from tndp_abm.jobs.frontier import frontier as with_frontier

    search = partial(jobs.optimize)
    searches = 1
    if frontier or frontier_budget:
        search = partial(with_frontier, budgets=frontier_budget or None)
        searches += len(frontier_budget or []) or scenario.settings.search.frontier_budgets
    parts = Parts.of(scenario.settings, learner=learner, engine=engine)
    days_a_run = days or parts.days(scenario.settings, "optimize")
    traits = find_method(named_method(method, scenario.settings))
    expected_days = (searches * traits.expected_runs(scenario) + 2 * scenario.settings.search.fresh_seeds) * days_a_run
    search = partial(search, scenario, method=method, learner=learner, days=days, seed=seed, engine=engine)
    with destination(out, scenario, "optimize", resume=resume) as place:
        compile_ahead(scenario)
        closing.advise_on_speed(scenario, parts.engine, expected_days)
        with progress_display() as show:
            search = partial(search, workers=workers, scheduler=scheduler, on_progress=show)
            try:
                result = resuming.search_with_checkpoint(search, place.folder, resume=resume)
            except jobs.SearchInterrupted as interruption:
                result = interruption.result
        closing.close(result, place, report=report)


COMMANDS = {"optimize": optimize}
