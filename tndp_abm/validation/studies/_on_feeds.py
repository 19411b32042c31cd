"""What the studies of searches on real feeds share."""

import time

import pandas as pd

from tndp_abm.core.errors import InputError
from tndp_abm.core.progress import OnProgress, Progress
from tndp_abm.design.searches.guided.alternatives import STAGE as GUIDED_STAGE
from tndp_abm.jobs import optimize
from tndp_abm.scenario import Scenario
from tndp_abm.validation.benchmarks import Unavailable
from tndp_abm.validation.feeds import imported

_QUICK = {"search.fresh_seeds": 2, "equilibrium.days": 1, "demand.sample": 0.1}
_QUICK_LINES = 2  # that may change


def scenario_of(name: str, quick: bool) -> Scenario:
    try:
        scenario = imported(name)
    except Unavailable as reason:
        raise InputError(f"This study cannot run: {reason}") from None
    if not quick:
        return scenario
    by_frequency = scenario.lines.sort_values("frequency", kind="stable")["line_id"].tolist()
    return scenario.with_settings({**_QUICK, "constraints.fixed": by_frequency[:-_QUICK_LINES]})


def as_shares(mean: float, low: float, high: float, whole: float) -> dict[str, str]:
    return {"Saving": f"{mean / whole:.2%}", "95% interval": f"{low / whole:.2%} to {high / whole:.2%}"}


def against_hooke_jeeves(name: str, quick: bool, on_progress: OnProgress) -> dict[str, pd.DataFrame]:
    """Each search as `optimize` runs it, in one process. Both are judged on the same fresh seeds and moved grids."""
    scenario = scenario_of(name, quick)
    rows = [_searched(scenario, method, on_progress) for method in ("guided", "hooke-jeeves")]
    return {scenario.name: pd.DataFrame(rows)}


def _searched(scenario: Scenario, method: str, on_progress: OnProgress) -> dict[str, object]:
    """The search itself lies between today's run and the judging of its answer, which take any method as long."""
    started_s = time.process_time()
    searching_s: list[float] = []

    def note_time(progress: Progress) -> None:
        if progress.stage in ("designs", GUIDED_STAGE):
            searching_s.append(time.process_time())
        on_progress(progress)

    search = optimize(scenario, method=method, workers=1, on_progress=note_time).facts.search
    assert search is not None and search.fresh is not None
    saving = search.fresh.saving
    return {
        "Method": method,
        "Runs": search.runs,
        "CPU s to search": round(searching_s[-1] - searching_s[0]),
        "CPU s in all": round(time.process_time() - started_s),
        **as_shares(saving.mean, saving.low, saving.high, search.fresh.baseline_total_cost.mean),
    }
