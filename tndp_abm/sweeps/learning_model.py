"""Day-to-day learning as a Mesa model, for `mesa.batch_run`."""

from functools import partial
from typing import Any

import mesa
import numpy as np

from tndp_abm.assignment import LearnerFactory, Parts, Study
from tndp_abm.assignment.experience import Experience
from tndp_abm.assignment.seeds import DEFAULT_SEED, whole_number
from tndp_abm.core.files import PathLike
from tndp_abm.demand.cost import CostFunction, generalised_cost
from tndp_abm.jobs.assign import with_days
from tndp_abm.results.result import Result
from tndp_abm.results.run_result import figures_of, result_of
from tndp_abm.scenario import Scenario, load_scenario
from tndp_abm.simulation.passenger import Passenger
from tndp_abm.simulation.vehicle import Vehicle
from tndp_abm.sweeps.own_parts import Measures, check_measures, measured, parts_at
from tndp_abm.sweeps.variables import check_names, scenario_at

_FIGURES = (
    *("user_cost", "operating_cost", "total_cost", "path_gap", "equilibrium_gap", "denied_boardings"),
    *("gap_per_passenger", "riders", "revenue", "welfare"),
)
_EXPERIENCE = tuple(f"experience.{name}" for name in Experience._fields)


class LearningModel(mesa.Model):  # type: ignore[misc]
    """One step is one day: passengers plan, travel and learn. `datacollector` gets a row for each day.

    Args:
        scenario, learner, days, engine, passenger_class, vehicle_class, cost: as for `assign`.
        replication: runs with `seed + replication`, as in a sweep. The seed is 1 unless it is given.
        rng: Mesa's name for the seed. With no seed and no replication a fresh seed is drawn, as Mesa's
            `iterations` expects. The `run_seed` column always has the one that was used.
        measures: further columns, as for `sweep`. For `batch_run`, put the dictionary in a list.
        variables: `seed`, and any of a sweep's variables: `frequency`, "demand.scale", "vehicle_class.hold_s".
            Two underscores may stand for a dot, as in `demand__scale=5`.

    Example:
        >>> model = tndp.LearningModel("one-line", days=2, engine="compiled", frequency=8, replication=0)
        >>> model.run_model()
        >>> model.datacollector.get_model_vars_dataframe()["day"].tolist()
        [1, 2]
    """

    def __init__(
        self,
        scenario: Scenario | PathLike = "sioux-falls",
        *,
        learner: str | LearnerFactory | None = None,
        days: int | None = None,
        engine: str | None = None,
        replication: int | None = None,
        rng: Any = None,
        passenger_class: type[Passenger] | None = None,
        vehicle_class: type[Vehicle] | None = None,
        cost: CostFunction = generalised_cost,
        measures: Measures | None = None,
        **variables: Any,
    ) -> None:
        # If the signature named `seed`, Mesa 3.5's batch_run would overwrite a swept one with None.
        self.run_seed = _choose_seed(variables.pop("seed", None), rng, replication)
        super().__init__(rng=self.run_seed)
        point = {name if "." in name else name.replace("__", "."): value for name, value in variables.items()}
        point = {name: value for name, value in point.items() if value is not None}
        check_names(point)
        self.measures = {} if measures is None else measures
        check_measures(self.measures, list(point))
        scenario = scenario_at(point, load_scenario(scenario))
        parts = Parts.of(
            scenario.settings,
            learner=learner,
            engine=engine,
            passenger_class=passenger_class,
            vehicle_class=vehicle_class,
            cost=cost,
        )
        prepared = with_days(scenario, parts, "assign", days)
        self.study = Study(prepared, **parts_at(point, parts).arguments)
        self.learning = self.study.start(seed=self.run_seed)
        self._row: dict[str, Any] = {}
        # Nothing is collected before day 1, or Mesa 3.3's batch_run would report the next-to-last day.
        columns = "day", "reported_day", "run_seed", *_FIGURES, *_EXPERIENCE, *self.measures
        self.datacollector = mesa.DataCollector({name: partial(_latest, name) for name in columns})

    def step(self) -> None:
        """Run one more day, unless learning has finished."""
        if self.learning.finished:
            return
        day = self.learning.step()
        self.running = not self.learning.finished
        if not self.running:
            day = self.learning.day  # the last row is the day that `assign` reports
        self._row = {"day": len(self.learning.history), "reported_day": day.number, "run_seed": self.run_seed}
        figures = figures_of(day)
        self._row |= {name: getattr(figures, name) for name in _FIGURES}
        self._row |= zip(_EXPERIENCE, day.experience, strict=True)
        if self.measures:
            self._row |= measured(self.measures, self.result())
        self.datacollector.collect(self)

    def result(self) -> Result:
        """All the tables of the run so far, as `assign` gives them."""
        return result_of(self.study, self.learning, self.run_seed)


def _latest(name: str, model: LearningModel) -> Any:
    return model._row[name]


def _choose_seed(seed: Any, rng: Any, replication: int | None) -> int:
    seed = rng if seed is None else seed
    if seed is None and replication is not None:
        seed = DEFAULT_SEED
    if seed is None or isinstance(seed, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
        seed = np.random.default_rng(seed).integers(2**31)
    return whole_number("seed", seed, 0) + whole_number("replication", replication or 0, 0)
