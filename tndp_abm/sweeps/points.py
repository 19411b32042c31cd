"""The points of a sweep: every combination of an explicit list, a grid and a sample."""

import itertools
import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from tndp_abm.assignment.study import whole_number
from tndp_abm.core.errors import InputError, suggest
from tndp_abm.core.limits import check_limit
from tndp_abm.scenario import Scenario
from tndp_abm.sweeps.variables import Point, by_name, check_names, labelled, plain, settings_of

MAX_RUNS = 1_000_000
SAMPLERS = ("latin-hypercube", "sobol")
_FEWER = "Use fewer values or replications, or a sample in place of a grid."


def make_points(scenario: Scenario, listed: Any, grid: Any, sample: Any, seed: int, replications: int) -> list[Point]:
    """In a fixed order: the list changes slowest, then the grid's variables as written, then the sample."""
    factors = []
    if listed is not None:
        factors.append(_listed(listed))
    if grid is not None:
        factors += [_axis(name, values) for name, values in _table("grid", grid).items()]
    if sample is not None:
        factors.append(_sampled(scenario, sample, seed))
    names = [name for factor in factors for name in variables_of(factor)]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{name} is in more than one of points, grid and sample. Keep it in one.")
    check_limit(math.prod(map(len, factors)) * replications, MAX_RUNS, "runs", _FEWER)
    return [{name: value for part in parts for name, value in part.items()} for parts in itertools.product(*factors)]


def variables_of(points: Iterable[Point]) -> list[str]:
    return list(dict.fromkeys(name for point in points for name in point))


def _table(where: str, values: Any) -> Point:
    if not isinstance(values, Mapping):
        raise InputError(f"{where} must be a table of names and values, not {values!r}.")
    named = by_name(values)
    check_names(named)
    return named


def _listed(points: Any) -> list[Point]:
    rows = points
    if isinstance(points, pd.DataFrame):  # a blank cell leaves its variable as it is
        rows = [{name: v for name, v in row.items() if pd.notna(v)} for row in points.to_dict("records")]
    is_list = isinstance(rows, Iterable) and not isinstance(rows, str | Mapping)
    rows = list(rows) if is_list else []
    if not rows:
        raise InputError("points must be a list of tables. In a file, start each with [[points]].")
    return _distinct("points", [plain(_table("Each of points", row)) for row in rows])


def _axis(name: str, values: Any) -> list[Point]:
    if isinstance(values, set | frozenset):
        values = sorted(values, key=str)  # a set's own order differs from one process to the next
    several = isinstance(values, Iterable) and not isinstance(values, str)
    axis = [{name: plain(value)} for value in itertools.islice(values if several else [values], MAX_RUNS + 1)]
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


def _sampled(scenario: Scenario, sample: Any, seed: int) -> list[Point]:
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
    ranges = _table("sample.ranges", sample.get("ranges", {}))
    if not ranges:
        raise InputError('sample.ranges is empty. Add a range, such as "demand.scale" = [1, 5].')
    rng = np.random.default_rng(seed)
    if method == "sobol":
        shares = qmc.Sobol(len(ranges), seed=rng).random_base2((size - 1).bit_length())[:size]
    else:
        shares = qmc.LatinHypercube(len(ranges), seed=rng).random(size)
    columns = [
        _scaled(scenario, name, plain(ends), column.tolist())
        for (name, ends), column in zip(ranges.items(), shares.T, strict=True)
    ]
    return [dict(zip(ranges, row, strict=True)) for row in zip(*columns, strict=True)]


def _scaled(scenario: Scenario, name: str, ends: Any, shares: list[float]) -> list[float]:
    """Spread shares of 0 to 1 over a range. A setting that counts things gets whole numbers, ends included."""
    numbers = isinstance(ends, list) and all(isinstance(end, Real) and math.isfinite(end) for end in ends)
    if not numbers or len(ends) != 2 or ends[0] >= ends[1]:
        raise InputError(
            f"sample.ranges, {name}: {ends!r} is not a range. Write two numbers, [low, high], "
            "or list the values under [grid]."
        )
    low, high = ends
    if settings_of({name: low}) and _is_count(scenario, name, low):
        return [round(low) + math.floor(share * (high - low + 1)) for share in shares]
    return [float(f"{low + share * (high - low):.10g}") for share in shares]


def _is_count(scenario: Scenario, name: str, value: float) -> bool:
    return isinstance(by_name(scenario.with_settings({name: value}).settings.model_dump()).get(name), int)
