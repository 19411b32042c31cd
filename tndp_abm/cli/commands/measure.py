import os
import platform
import tempfile
from collections.abc import Collection
from pathlib import Path
from typing import Annotated

import typer

from tndp_abm._version import __version__
from tndp_abm.cli.display import note, print_table, progress_display
from tndp_abm.core.errors import InputError, suggest

Bart = Annotated[Path | None, typer.Option(metavar="DIR", help="The BART scenario, which does not ship with tndp.")]
Quick = Annotated[bool, typer.Option("--quick", help="Tiny sizes, only to show that it works.")]


def study(
    name: Annotated[str | None, typer.Argument(help="The study to run. Without one, they are listed.")] = None,
    bart: Bart = None,
    quick: Quick = False,
) -> None:
    """Repeat one of the longer experiments in the docs."""
    import pandas as pd

    from tndp_abm.validation import studies
    from tndp_abm.validation.discovery import public_modules

    modules = public_modules(studies)
    if name is None:
        rows = [(key, (module.__doc__ or "").partition("\n")[0]) for key, module in modules.items()]
        print_table(pd.DataFrame(rows, columns=["Study", "What it measures"]), text_columns=2)
        return
    _check(name, modules, "study", bart)
    with progress_display() as show:
        tables = modules[name].run(bart=bart, quick=quick, on_progress=show)
    for title, table in tables.items():
        print(f"{title}\n")
        print_table(table.map(lambda cell: f"{cell:,.6g}" if isinstance(cell, float) else cell))


def bench(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME]...", help="The benchmarks to run. [default: all]")
    ] = None,
    bart: Bart = None,
    quick: Quick = False,
) -> None:
    """Measure speed and memory. Run nothing else meanwhile."""
    from tndp_abm.validation import benchmarks
    from tndp_abm.validation.discovery import public_modules

    known = {name: run for module in public_modules(benchmarks).values() for name, run in module.BENCHMARKS.items()}
    for name in names or []:
        _check(name, known, "benchmark", bart)
    machine = f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores"
    print(f"tndp_abm {__version__}, Python {platform.python_version()}, {machine}")
    for name in names or known:
        print(f"\n{name}", flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            try:
                for measured in known[name](benchmarks.Bench(Path(scratch), bart and bart.resolve(), quick)):
                    value = f"{measured.value:,.0f}" if measured.value >= 1000 else f"{measured.value:.3g}"
                    print(f"  {measured.what:<84}{value:>9} {measured.unit}", flush=True)
            except benchmarks.Unavailable as reason:
                note(f"  Skipped: {reason}")


def _check(name: str, known: Collection[str], kind: str, bart: Path | None) -> None:
    from tndp_abm.scenario import load_scenario

    if name not in known:
        raise InputError(f"There is no {kind} '{name}'. {suggest(name, known)}")
    if bart:
        load_scenario(bart)


COMMANDS = {"study": study, "bench": bench}
