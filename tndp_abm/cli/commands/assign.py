"""The commands that run given services."""

from typing import Annotated

import typer

from tndp_abm.cli import closing, options
from tndp_abm.cli.destination import destination
from tndp_abm.cli.display import progress_display


def assign(
    name: options.ScenarioName,
    out: options.Out = None,
    frequency: options.FrequencyTexts = None,
    headway: options.HeadwayTexts = None,
    changes: options.Changes = None,
    learner: options.LearnerName = None,
    days: options.Days = None,
    seed: options.Seed = 1,
    engine: options.EngineName = None,
    report: options.WithReport = True,
) -> None:
    """Let passengers learn, day by day, at given frequencies."""
    scenario = options.read_scenario(name, changes, frequency, headway)
    from tndp_abm import jobs
    from tndp_abm.assignment.compile_ahead import compile_ahead

    with destination(out, scenario, "assign") as place:
        compile_ahead(scenario)
        closing.advise_on_speed(
            scenario, engine or scenario.settings.learning.engine, days or scenario.settings.learning.days
        )
        with progress_display() as show:
            result = jobs.assign(scenario, learner=learner, days=days, seed=seed, engine=engine, on_progress=show)
        closing.close(result, place, report=report)


def compare(
    base: Annotated[
        str, typer.Argument(metavar="BASE", help="Today: a scenario or result folder, or a built-in name.")
    ],
    others: Annotated[
        list[str] | None,
        typer.Argument(metavar="[OTHER]...", help="Edited copies, results of searches, or imports of other feeds."),
    ] = None,
    headway: options.HeadwayTexts = None,
    frequency: options.FrequencyTexts = None,
    out: options.Out = None,
    changes: options.Changes = None,
    seeds: Annotated[
        int | None, typer.Option(metavar="N", help="Fresh seeds on which each runs. [default: search.fresh_seeds]")
    ] = None,
    seed: options.Seed = 1,
    learner: options.LearnerName = None,
    days: options.Days = None,
    engine: options.EngineName = None,
    workers: Annotated[int, typer.Option(metavar="N", help="Processes that share the runs.")] = 1,
    report: options.WithReport = True,
) -> None:
    """What if? Compare services on the same fresh seeds.

    --headway and --frequency change the others, or a copy of BASE if none is named. --set changes all of them.
    Another feed's import runs on the demand and costs of BASE.
    """
    from tndp_abm.jobs.compare import compare as run_all

    scenario = options.read_scenario(base, changes)
    frequencies, headways = options.read_service(scenario, frequency, headway)
    learning = scenario.settings.learning
    runs = (1 + max(1, len(others or []))) * (seeds or scenario.settings.search.fresh_seeds)
    with destination(out, scenario, "compare") as place:
        closing.advise_on_speed(scenario, engine or learning.engine, runs * (days or learning.days))
        with progress_display() as show:
            found = run_all(
                base,
                *(others or []),
                frequencies=frequencies,
                headways=headways,
                settings=options.read_changes(changes),
                seeds=seeds,
                seed=seed,
                learner=learner,
                days=days,
                engine=engine,
                workers=workers,
                on_progress=show,
            )
        closing.close_comparison(found, place, report=report)


COMMANDS = {"assign": assign, "compare": compare}
