"""What a search's chosen plan changes against today's, for the board's page."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from tndp_abm.assignment import LearningRun
from tndp_abm.design import Objective
from tndp_abm.design.assessment import Assessment
from tndp_abm.design.other_costs import COST_FACTORS, answers_at
from tndp_abm.design.search import Design
from tndp_abm.results.difference import Side, difference_of
from tndp_abm.results.difference_facts import Difference, OtherAnswer
from tndp_abm.results.gains import gains_table
from tndp_abm.results.line_changes import line_changes, services_of
from tndp_abm.results.result import LazyTable
from tndp_abm.results.timetables import blocks_table, timetable_table


def search_difference(
    objective: Objective, run: LearningRun, chosen: Design, today: Side, assessment: Assessment | None
) -> tuple[Difference, dict[str, LazyTable]]:
    """The difference and its tables. They come from fresh seeds if there are any, and else from the search's own."""
    before = today
    after = Side.of(run.day)
    if assessment:
        before = replace(before, outcomes=assessment.before)
        after = replace(after, outcomes=assessment.after)
    difference = difference_of(before, after, fresh=assessment is not None)
    others = _other_answers(objective, after, answers_at(objective, run, chosen))
    tables: dict[str, LazyTable] = {f"gains_by_{by}": gains_table(before, after, by) for by in ("class", "origin")}
    if after.network.listed.trip_ids:
        changed = [change.line for change in difference.lines]
        tables["timetable"] = partial(timetable_table, after.network, after.plan, changed)
        tables["blocks"] = partial(blocks_table, after.network, after.plan)
    return difference.model_copy(update={"other_answers": others}), tables


def _other_answers(objective: Objective, chosen: Side, designs: Sequence[Design]) -> list[OtherAnswer]:
    services = services_of(chosen.network, chosen.plan)
    answers = []
    for factor, design in zip(COST_FACTORS, designs, strict=False):
        changes = line_changes(services, services_of(chosen.network, objective.plan(design)))
        answers.append(OtherAnswer(factor=factor, lines=[change for change in changes if change.way != "altered"]))
    return answers
