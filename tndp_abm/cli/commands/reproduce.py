from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tndp_abm.cli.display import note, print_table, progress_display, say

if TYPE_CHECKING:
    import pandas as pd


def reproduce(
    engine: Annotated[
        str, typer.Option(metavar="NAME", help="agents (Mesa and SimPy), or compiled: the same, sooner.")
    ] = "agents",
    seeds: Annotated[int, typer.Option(metavar="N", help="Runs of each case, with seeds 1 to N.")] = 10,
    workers: Annotated[int | None, typer.Option(metavar="N", help="Local processes. [default: all cores]")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Also write the tables to this new folder.")] = None,
) -> None:
    """Compute the paper's Tables 2, 3 and 4, and print them beside the paper's."""
    from tndp_abm.core.files import check_folder
    from tndp_abm.validation import paper

    if out:
        check_folder(out)
    if engine == "agents":
        note("This takes many minutes on the Mesa model. Add --engine compiled for the same tables far sooner.")
    with progress_display() as show:
        tables = paper.reproduce(seeds=seeds, engine=engine, workers=workers, on_progress=show)
    say(f"Ours are means over seeds 1 to {seeds}, with their standard deviation (sd). Ratio is ours / paper.")
    _print_table2(tables.table2)
    _print_table3(tables.table3)
    say("Table 4: total cost Z at the paper's frequencies, after 10 days of cross entropy")
    print_table(_design(tables.table4).join(_comparison(tables.table4)), text_columns=0)
    say("Our Hooke-Jeeves search from the paper's start, beside the Z at which the paper's ends")
    searches = tables.searches
    table = _design(searches).assign(Seed=searches["seed"], Designs=searches["evaluations"])
    print_table(table.join(_comparison(searches)), text_columns=0)
    say(paper.ABOUT_THE_NETWORK)
    if out:
        print(f"Saved to {tables.save(out)}")


def _print_table2(table: pd.DataFrame) -> None:
    say(
        "Table 2: total user cost after 20 days. The paper's gap is not its eq. 9, so it compares with neither of ours."
    )
    growth = table["grow_paths"].map({True: "on", False: "off"}).where(table["learner"] == "msa", "")
    cases = table[["frequency", "passengers", "learner"]].set_axis(["Per hour", "Demand", "Learner"], axis=1)
    gaps = {
        "Paper's gap": _shown(table["paper_gap"], ".2f"),
        "Path gap": _shown(table["path_gap"], ".1%"),
        "Equilibrium gap": _shown(table["equilibrium_gap"], ".1%"),
    }
    print_table(cases.assign(grow_paths=growth).join(_comparison(table)).assign(**gaps), text_columns=0)


def _print_table3(table: pd.DataFrame) -> None:
    say("Table 3: 8,000 passengers at 30 vehicles an hour, on paths r1 to r5. Pairs of figures are paper / ours.")
    for (origin, destination), cells in table.groupby(["origin", "destination"], sort=False):
        print(f"From {origin} to {destination}")
        by_rank = {rank: rows.set_index("interval_start") for rank, rows in cells.groupby("rank")}
        first = by_rank[1]
        others = cells[cells["rank"] > 1].groupby("interval_start").sum(numeric_only=True)
        shown = first[[]].assign(
            **{
                "On r1": _pair(first["paper_passengers"], first["our_passengers"], ".0f"),
                "sd": _shown(first["passengers_sd"], ".0f"),
                "On r2-5": _pair(others["paper_passengers"], others["our_passengers"], ".0f"),
            },
            **{f"Cost r{rank}": _pair(rows["paper"], rows["ours"], ".2f") for rank, rows in by_rank.items()},
            **{"Ratio r1": _shown(first["ratio"], ".3f")},
        )
        print_table(shown.rename_axis("Leaving").reset_index())
    ratios = table["ratio"]
    say(f"Over its {len(table)} costs the ratio is {ratios.min():.3f} to {ratios.max():.3f}, mean {ratios.mean():.3f}.")


def _design(table: pd.DataFrame) -> pd.DataFrame:
    return table.filter(regex="^(passengers|f_)").map("{:g}".format).rename(columns={"passengers": "Demand"})


def _comparison(table: pd.DataFrame) -> pd.DataFrame:
    styles = {"paper": ",.0f", "ours": ",.0f", "sd": ",.0f", "ratio": ".3f"}
    shown = {name: _shown(table[name], style) for name, style in styles.items() if name in table}
    return table[[]].assign(**shown).rename(columns={"paper": "Paper", "ours": "Ours", "ratio": "Ratio"})


def _shown(column: pd.Series, style: str) -> pd.Series:
    return column.map(lambda value: format(value, style)).where(column.notna(), "")


def _pair(paper: pd.Series, ours: pd.Series, style: str) -> pd.Series:
    return _shown(paper, style) + "/" + _shown(ours, style)


COMMANDS = {"reproduce": reproduce}
