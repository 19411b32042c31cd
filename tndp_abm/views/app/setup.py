"""Everything that decides what the page shows."""

from dataclasses import dataclass

from tndp_abm.assignment import Parts
from tndp_abm.assignment.seeds import DEFAULT_SEED, whole_number
from tndp_abm.core.errors import InputError
from tndp_abm.design import Search
from tndp_abm.design.methods import find_method
from tndp_abm.scenario import Scenario

#: Each is a Mesa agent in every open tab, and a slip of the finger must not exhaust the machine.
MOST_PASSENGERS = 250_000


@dataclass(frozen=True, eq=False)
class Setup:
    """The arguments of `live_page`, as the page's controls have changed them. A bad one raises InputError."""

    scenario: Scenario
    parts: Parts
    method: str | Search = "hooke-jeeves"
    seed: int = DEFAULT_SEED

    def __post_init__(self) -> None:
        find_method(self.method)
        whole_number("seed", self.seed, 0)
        rules = self.scenario.settings.demand
        passengers = self.scenario.demand["passengers"].sum() * rules.scale * rules.sample
        if passengers > MOST_PASSENGERS:
            raise InputError(
                f"The live page simulates at most {MOST_PASSENGERS:,} passengers, and this would be "
                f"{passengers:,.0f}. Lower demand.sample or demand.scale."
            )

    def days(self, job: str) -> int:
        """The days of learning in one run of "assign" or "optimize"."""
        return self.parts.days(self.scenario.settings, job)
