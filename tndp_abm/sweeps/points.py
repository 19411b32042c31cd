"""The points of a sweep: every combination of an explicit list, a grid and a sample."""

import itertools
import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from tndp_abm.assignment.seeds import whole_number
from tndp_abm.core.errors import InputError, suggest
from tndp_abm.core.limits import check_limit
from tndp_abm.sweeps.scenarios import Scenarios
from tndp_abm.sweeps.variables import Point, by_name, check_names, is_setting, labelled, plain

MAX_RUNS = 1_000_000
SAMPLERS = ("latin-hypercube", "sobol")
_FEWER = "Use fewer values or replications, or a sample in place of a grid."


def make_points(request: Mapping[str, Any], scenarios: Scenarios, seed: int, replications: int) -> list[Point]:
    """The scenarios change slowest, then the list, the grid's variables as written, and the sample."""
    factors = []
    if scenarios.listed is not None:
        factors.append(_axis("scenario", scenarios.listed, scenarios))
    if "points" in request:
        factors.append(_listed(request["points"], scenarios))
    if "grid" in request:
        grid = _table("grid", request["grid"], scenarios)
        factors += [_axis(name, values, scenarios) for name, values in grid.items()]
    if "sample" in request:
        first_point = {name: value for factor in factors for name, value in factor[0].items()}
        factors.append(_sampled(request["sample"], scenarios, first_point, seed))
    names = [name for factor in factors for name in variables_of(factor)]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{name} is in more than one of points, grid and sample. Keep it in one.")
    check_limit(math.prod(map(len, factors)) * replications, MAX_RUNS, "runs", _FEWER)
    return [{name: value for part in parts for name, value in part.items()} for parts in itertools.product(*factors)]


def variables_of(points: Iterable[Point]) -> list[str]:
    return list(dict.fromkeys(name for point in points for name in point))


def _table(where: str, values: Any, scenarios: Scenarios) -> Point:
    if not isinstance(values, Mapping):
        raise InputError(f"{where} must be a table of names and values, not {values!r}.")
    named = by_name(values)
    check_names([name for name in named if not scenarios.decides(name)], scenarios.arguments)
    return named


def _point(values: Point, scenarios: Scenarios) -> Point:
    return {name: scenarios.name(value) if name == "scenario" else plain(value) for name, value in values.items()}


def _listed(points: Any, scenarios: Scenarios) -> list[Point]:
    rows = points
    if isinstance(points, pd.DataFrame):  # a blank cell leaves its variable as it is
        rows = [{name: v for name, v in row.items() if pd.notna(v)} for row in points.to_dict("records")]
    is_list = isinstance(rows, Iterable) and not isinstance(rows, str | Mapping)
    rows = list(rows) if is_list else []
    if not rows:
        raise InputError("points must be a list of tables. In a file, start each with [[points]].")
    return _distinct("points", [_point(_table("Each of points", row, scenarios), scenarios) for row in rows])


def _axis(name: str, values: Any, scenarios: Scenarios) -> list[Point]:
    if isinstance(values, set | frozenset):
        values = sorted(values, key=str)  # a set's own order differs from one process to the next
    several = isinstance(values, Iterable) and not isinstance(values, str)
    axis = [_point({name: v}, scenarios) for v in itertools.islice(values if several else [values], MAX_RUNS + 1)]
    if not axis:
        raise InputError(f"grid, {name}: there are no values. List some, or remove it.")
    return _distinct("grid", axis)


def _distinct(where: str, points: list[Point]) -> list[Point]:
    seen = set()
    for point in map(labelled, points):
        key = repr(sorted((name, float(v) if isinstance(v, int) else v) for name, v in point.items()))
        if key in seen:
            raise InputError(f"{where}: {describe(point)} is listed twice. Remove one, and repeat by replications.")
        seen.add(key)
    return points


def describe(point: Point) -> str:
    return ", ".join(f"{name} = {value!r}" for name, value in labelled(point).items()) or "the scenario as it is"


def _sampled(sample: Any, scenarios: Scenarios, first_point: Point, seed: int) -> list[Point]:
    from scipy.stats import qmc

    keys = ("method", "size", "ranges")
    if not isinstance(sample, Mapping):
        raise InputError(f"sample must be a table with {', '.join(keys)}, not {sample!r}.")
    for key in sample:
        if key not in keys:
            raise InputError(f"sample has no key '{key}'. Variables go under [sample.ranges]. {suggest(key, keys)}")
    method = sample.get("method", SAMPLERS[0])
    if method not in SAMPLERS:
        raise InputError(f"There is no sample method '{method}'. {suggest(str(method), SAMPLERS)}")
    size = whole_number("sample.size", sample.get("size"), 1)
    check_limit(size, MAX_RUNS, "runs", _FEWER)
    ranges = _table("sample.ranges", sample.get("ranges", {}), scenarios)
    if not ranges:
        raise InputError('sample.ranges is empty. Add a range, such as "demand.scale" = [1, 5].')
    rng = np.random.default_rng(seed)
    if method == "sobol":
        shares = qmc.Sobol(len(ranges), seed=rng).random_base2((size - 1).bit_length())[:size]
    else:
        shares = qmc.LatinHypercube(len(ranges), seed=rng).random(size)
    ranges = {name: _range(name, plain(ends)) for name, ends in ranges.items()}
    lowest = first_point | {name: low for name, (low, _) in ranges.items()}
    columns = [
        _scaled(column.tolist(), *ends, whole=_is_count(name, scenarios, lowest))
        for (name, ends), column in zip(ranges.items(), shares.T, strict=True)
    ]
    return [dict(zip(ranges, row, strict=True)) for row in zip(*columns, strict=True)]


def _range(name: str, ends: Any) -> list[float]:
    numbers = isinstance(ends, list) and all(isinstance(end, Real) and math.isfinite(end) for end in ends)
    if not numbers or len(ends) != 2 or ends[0] >= ends[1]:
        raise InputError(
            f"sample.ranges, {name}: {ends!r} is not a range. Write two numbers, [low, high], "
            "or list the values under [grid]."
        )
    return list(ends)


def _scaled(shares: list[float], low: float, high: float, *, whole: bool) -> list[float]:
    """Spread shares of 0 to 1 over a range. Whole numbers include both ends."""
    if whole:
        return [round(low) + math.floor(share * (high - low + 1)) for share in shares]
    return [float(f"{low + share * (high - low):.10g}") for share in shares]


def _is_count(name: str, scenarios: Scenarios, point: Point) -> bool:
    if scenarios.decides(name):
        return scenarios.takes_whole_number(name)
    if not is_setting(name):
        return name.startswith("lines.") and name.endswith("capacity")
    settings = scenarios.at(point).with_settings({name: point[name]}).settings
    return isinstance(by_name(settings.model_dump()).get(name), int)
