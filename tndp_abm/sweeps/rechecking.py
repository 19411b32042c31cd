"""Which of a sweep's saved runs are run again before the rest are trusted, and the verdict."""

from collections.abc import Iterable
from pathlib import Path

from tndp_abm.assignment.parts import name_of
from tndp_abm.core.errors import InputError
from tndp_abm.execution.reuse import announce_reuse, first_difference, staleness
from tndp_abm.sweeps.plan import Plan, Run
from tndp_abm.sweeps.record import Ended
from tndp_abm.sweeps.runner import Outcome
from tndp_abm.sweeps.variables import PARTS


def runs_to_recheck(plan: Plan, ended: Ended) -> list[Run]:
    """One for each learner and search. It is the one whose passengers pay most: crowds use the most code."""
    user_costs = {key: outcome.summary["user_cost"] for key, outcome in ended.items() if outcome.summary}
    saved = [run for run in plan.runs() if (run.point, run.replication) in user_costs]
    dearest: dict[tuple[str, ...], Run] = {}
    for run in sorted(saved, key=lambda run: user_costs[run.point, run.replication], reverse=True):
        parts = tuple(name_of(run.values[part]) for part in PARTS if part in run.values)
        dearest.setdefault(parts, run)
    return list(dearest.values())


def check_saved_runs(folder: Path, ended: Ended, again: Iterable[Outcome]) -> None:
    """InputError unless each of these new outcomes has the figures of the saved one."""
    checked = 0
    for outcome in again:
        run = f"point {outcome.point}, replication {outcome.replication}"
        if outcome.summary is None:
            raise InputError(
                f"A run saved in {folder} ({run}) was run again, to see that the saved runs still hold, and failed: "
                f"{outcome.error} Mend that, or name another folder."
            )
        difference = first_difference(ended[outcome.point, outcome.replication].summary, outcome.summary)
        if difference:
            raise InputError(f"{staleness(folder, f'at {run}, {difference}')} Undo that, or name another folder.")
        checked += 1
    if checked:
        announce_reuse(folder, sum(outcome.summary is not None for outcome in ended.values()), checked)
