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

    with destination(out, scenario, "assign") as place:
        closing.advise_on_speed(
            scenario, engine or scenario.settings.learning.engine, days or scenario.settings.learning.days
        )
        with progress_display() as show:
            result = jobs.assign(scenario, learner=learner, days=days, seed=seed, engine=engine, on_progress=show)
        closing.close(result, place, report=report)


COMMANDS = {"assign": assign}
