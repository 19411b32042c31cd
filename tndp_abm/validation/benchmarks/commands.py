"""Whole `tndp` commands, timed from the start of the process to its end."""

from collections.abc import Iterator

from tndp_abm.results.result import load_result
from tndp_abm.validation.benchmarks import Bench, Measurement, Unavailable
from tndp_abm.validation.benchmarks._process import seconds


def _warm_up(bench: Bench) -> None:
    seconds(bench, "assign one-line --days 2 --engine compiled --no-report")


def start_up(bench: Bench) -> Iterator[Measurement]:
    yield Measurement("tndp --help, median of 5", sorted(seconds(bench, "--help") for _ in range(5))[2], "s")


def first_run(bench: Bench) -> Iterator[Measurement]:
    """What a newcomer waits for: compiling, the search and the report."""
    for options in ("", "--workers 2", "--engine compiled")[: 1 if bench.quick else None]:
        command = f"optimize {'one-line --days 1' if bench.quick else 'sioux-falls'} {options}".strip()
        cache = None if bench.quick else bench.scratch / f"cache{len(options)}"
        yield Measurement(f"tndp {command}, nothing compiled yet", seconds(bench, command, cache=cache), "s")


def search(bench: Bench) -> Iterator[Measurement]:
    _warm_up(bench)
    command = f"optimize {'one-line --days 1' if bench.quick else 'sioux-falls --set demand.scale=5'} --no-report"
    compiled = sorted(seconds(bench, command, "--engine", "compiled") for _ in range(3))[1]
    yield Measurement(f"tndp {command}, compiled", compiled, "s")
    on_mesa = seconds(bench, command)
    yield Measurement("The same on Mesa", on_mesa, "s")
    yield Measurement("Compiled against Mesa", on_mesa / compiled, "x faster")


def bart(bench: Bench) -> Iterator[Measurement]:
    if bench.bart is None:
        raise Unavailable("it needs --bart DIR.")
    _warm_up(bench)
    small = "--set demand.sample=0.01 --days 1" if bench.quick else ""
    for job, options in (
        ("assign", "--engine compiled"),
        ("assign", ""),
        ("optimize", "--engine compiled"),
        ("optimize", "--set demand.sample=0.05"),
    ):
        took = seconds(bench, f"{job} --no-report --out result {options} {small}", bench.bart)
        result = load_result(bench.scratch / "result")
        search = result.facts.search
        before = f"{search.baseline.total_cost:,.0f} to " if search else ""
        yield Measurement(f"BART, tndp {job} {options}".strip() + f": Z {before}{result.total_cost:,.0f}", took, "s")


BENCHMARKS = {"start-up": start_up, "first-run": first_run, "search": search, "bart": bart}
