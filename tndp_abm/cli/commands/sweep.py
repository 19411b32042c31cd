from __future__ import annotations

import sys
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tndp_abm.cli import options
from tndp_abm.cli.display import note, print_table, progress_display

if TYPE_CHECKING:
    from tndp_abm.sweeps import SweepResult
    from tndp_abm.sweeps.plan import Plan

SOME_RUNS_FAILED = 1
_MOST_POINTS_SHOWN = 30
_MOST_ERRORS_SHOWN = 5


def sweep(
    file: Annotated[
        str | None, typer.Argument(metavar="FILE", help="A sweep file or an example. Without one, they are listed.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Its folder. [default: results/FILE-sweep]")] = None,
    workers: Annotated[int | None, typer.Option(metavar="N", help="Local processes. [default: all cores]")] = None,
    scheduler: options.Scheduler = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only check and count the runs.")] = False,
    replications: Annotated[int | None, typer.Option(metavar="N", help="In place of the file's.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="In place of the file's.")] = None,
    engine: Annotated[str | None, typer.Option(metavar="NAME", help="In place of the file's.")] = None,
    changes: options.Changes = None,
    plots: Annotated[bool, typer.Option("--plots/--no-plots", help="Draw the main figures.")] = True,
) -> None:
    """Run a job at many settings, with replications.

    Each run is saved as it ends. The same command again does only what is missing.
    """
    from tndp_abm.execution import cluster
    from tndp_abm.sweeps import running
    from tndp_abm.sweeps.folder import SweepFolder
    from tndp_abm.sweeps.sweep_file import plan_from_file

    if file is None:
        _list_examples()
        return
    out = out or Path("results", f"{Path(file).stem}-sweep")
    running.count_workers(workers, scheduler)
    settings = options.read_changes(changes) or None
    given: dict[str, Any] = {"replications": replications, "seed": seed, "engine": engine, "settings": settings}
    with progress_display() as show:
        plan = plan_from_file(file, {key: value for key, value in given.items() if value is not None}, show)
    runs = running.runs_to_do(plan, SweepFolder(out, plan).ended)
    print(_heading(plan, len(runs)), flush=True)
    if dry_run:
        return
    with nullcontext() if scheduler is None else cluster.connection(scheduler) as client:
        if client is not None and not cluster.threads_of(client):
            note("The cluster has no workers yet. Runs start when one joins.")
        try:
            with progress_display() as show:
                result = running.carry_out(plan, out, workers, client, show)
            _close(result, out, plots=plots)
        except KeyboardInterrupt as interruption:
            kept = "The runs that had ended are"
            if isinstance(interruption, running.SweepInterrupted):
                kept = f"{len(interruption.result.runs):,} of {len(plan):,} runs are"
            interruption.add_note(f"{kept} saved in {out}. The same command goes on.")
            raise


def _list_examples() -> None:
    import pandas as pd

    from tndp_abm.scenario.settings_file import read_toml
    from tndp_abm.sweeps.sweep_file import example_sweeps

    files = example_sweeps()
    rows = [(name, read_toml(file)["description"]) for name, file in files.items()]
    print_table(pd.DataFrame(rows, columns=["Example", "Question"]), text_columns=2)
    print(f"Run one with `tndp sweep NAME`, or copy its file from {next(iter(files.values())).parent}")


def _heading(plan: Plan, to_do: int) -> str:
    from tndp_abm.results.words.numbers import count

    saved = f" ({len(plan) - to_do:,} already saved, {to_do:,} to do)" if to_do < len(plan) else ""
    return (
        f"{plan.title}: {count(len(plan.points), 'point')} x {count(plan.replications, 'replication')} "
        f"= {count(len(plan), 'run')} of {plan.job.name}{saved}\n"
    )


def _close(result: SweepResult, out: Path, *, plots: bool) -> None:
    _print_means(result)
    runs = result.runs
    failed = result.failed
    warned = int((runs["warnings"].fillna("") != "").sum()) if "warnings" in runs else 0
    if warned:
        note(f"Warning: {warned:,} of {len(runs):,} runs carry warnings. See that column of runs.csv.")
    for name in result.without_effect:
        note(f"Warning: every value of {name} gave the same figures.")
    drawn = result.save_plots(out / "plots") if plots else []
    print(f"Saved to {out}: runs.csv, summary.csv{', plots/' if drawn else ''}", flush=True)
    if len(failed):
        note(f"Error: {len(failed):,} of {len(runs):,} runs failed. The same command tries them again.")
        for row in failed.drop_duplicates("error").head(_MOST_ERRORS_SHOWN).to_dict("records"):
            note(f"  Point {row['point']}, replication {row['replication']}: {row['error']}")
        sys.exit(SOME_RUNS_FAILED)


def _print_means(result: SweepResult) -> None:
    from tndp_abm.results.words.numbers import FIGURES
    from tndp_abm.sweeps.result import main_figures

    if result.summary.empty:
        return
    of = {
        name: result.summary[result.summary["figure"] == name].set_index("point") for name in main_figures(result.runs)
    }
    total = of["total_cost"]
    table = total[result.variables].astype(object).fillna("").map(lambda v: f"{v:g}" if isinstance(v, float) else v)
    for name, means in of.items():
        table[FIGURES[name].label.partition(" (")[0]] = means["mean"].map(FIGURES[name].text)
    if total["high"].notna().any():
        half_width = (total["high"] - total["mean"]).map("± {:,.0f}".format, na_action="ignore")
        table.insert(len(result.variables) + 1, "95% interval", half_width.fillna(""))
    print_table(table.head(_MOST_POINTS_SHOWN).rename_axis("Point").reset_index(), text_columns=0)
    if len(table) > _MOST_POINTS_SHOWN:
        print(f"The other {len(table) - _MOST_POINTS_SHOWN:,} points are in summary.csv.")


COMMANDS = {"sweep": sweep}
