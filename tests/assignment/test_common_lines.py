"""The two properties that define boarding the first of several lines."""

import random

import tndp_abm as tndp
from tests.builders import scenario
from tests.seeds import each_seed


def settled(lines, demand, settings):
    return tndp.assign(scenario(lines, demand, settings), learner="equilibrium", engine="compiled")


def best_journey(lines):
    """The cost of the cheapest choice from A to D that a lone passenger has learned of."""
    settings = {"network.boarding": "any-line", "costs.desired_arrival": "08:30", "costs.transfer_penalty": 0.2}
    day = settled(lines, {"AD": 1}, settings | {"equilibrium.tolerance": 1e-9, "equilibrium.days": 20}).day
    return day.probe_costs.min()


def random_line(rng, stops):
    return {
        "stops": stops,
        "frequency": rng.choice([0.3, 1, 2, 4, 12]),
        "offset_s": rng.randrange(3600),
        "run_s": [rng.choice([120, 300, 330, 600, 1500]) for _ in stops],
    }


@each_seed(1, 15)
def test_more_service_never_makes_the_best_journey_dearer(seed):
    rng = random.Random(seed)
    lines = {"0": random_line(rng, "ABCD")}
    before = best_journey(lines)
    for number in range(1, 7):
        if rng.random() < 0.25:  # twice the frequency keeps every trip
            lines[rng.choice(sorted(lines))]["frequency"] *= 2
        else:
            lines[str(number)] = random_line(rng, rng.choice(["AD", "AD", "ABCD", "ABD", "ACD", "AB", "BD", "CD"]))
        after = best_journey(lines)
        assert after <= before + 1e-6, lines
        before = after


@each_seed(1, 12)
def test_on_crowded_parallel_lines_any_line_costs_no_more_than_a_chosen_one(seed):
    rng = random.Random(seed)
    lines = {
        str(number): {
            "stops": "AB",
            "frequency": rng.choice([2, 4, 6, 12]),
            "offset_s": rng.randrange(1800),
            "run_s": rng.choice([600, 630, 720, 900, 1200]),
            "capacity": rng.choice([20, 40, 80]),
        }
        for number in range(rng.randint(2, 4))
    }
    places_an_hour = sum(line["frequency"] * line["capacity"] for line in lines.values())
    demand = {"AB": round(places_an_hour * rng.uniform(0.4, 0.9))}
    any_line, chosen_line = (
        settled(lines, demand, {"network.boarding": rule, "costs.desired_arrival": "08:30", "equilibrium.days": 80})
        for rule in ("any-line", "chosen-line")
    )
    assert chosen_line.summary["denied_boardings"] > 0
    gaps = any_line.equilibrium_gap + chosen_line.equilibrium_gap
    # The gaps are of prices. What so few passengers pay on one day lies up to 3% below those.
    any_price, chosen_price = ((run.day.flows * run.day.probe_costs).sum() for run in (any_line, chosen_line))
    assert any_price <= chosen_price * (1 + gaps)
