"""Where a search's runs are made and saved."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

from tndp_abm.assignment import Study
from tndp_abm.assignment.seeds import whole_number
from tndp_abm.core.files import PathLike
from tndp_abm.core.progress import OnProgress
from tndp_abm.design import Evaluator
from tndp_abm.design.checkpoint import open_checkpoint
from tndp_abm.execution.inputs import inputs_of, scenario_inputs
from tndp_abm.execution.launch import check_one_place
from tndp_abm.execution.threads import usable_cores

_MOST_DEFAULT_WORKERS = 8  # few searches have more trials in view
# The engine changes no result. The learner and the method count as they were used, by flag or by setting.
_NO_PART_OF_A_SEARCH = ("engine", "learning.engine", "learning.learner", "search.method")


class Resources(NamedTuple):
    """None of these changes the answer."""

    workers: int | None
    scheduler: Any
    checkpoint: PathLike | None


@contextmanager
def open_evaluator(
    study: Study, options: Mapping[str, Any], resources: Resources, on_progress: OnProgress
) -> Iterator[Evaluator]:
    """With its checkpoint open and its workers at hand. `options` tell this search from others of the study."""
    workers, scheduler, checkpoint = resources
    parts = study.parts
    count = 1 if workers is None else whole_number("workers", workers, 1)
    check_one_place(count > 1, scheduler)
    # A user's own code may keep state, or be unfit to send. So it goes to workers only when they ask for that.
    by_default = workers is None and scheduler is None and not parts.custom_names and isinstance(parts.learner, str)
    if by_default:
        count = min(usable_cores(), _MOST_DEFAULT_WORKERS)
    elif count > 2:
        count = min(count, max(2, usable_cores()))  # more would only take memory
    with ExitStack() as stack:
        saved = None
        if checkpoint is not None:
            inputs = inputs_of({**options, **parts.arguments, **scenario_inputs(study.scenario)})
            inputs = {name: value for name, value in inputs.items() if name not in _NO_PART_OF_A_SEARCH}
            saved = stack.enter_context(open_checkpoint(checkpoint, inputs))
        evaluator = Evaluator(study, checkpoint=saved, on_progress=on_progress)
        with evaluator.workers(count, scheduler, once_they_pay=by_default):
            yield evaluator
