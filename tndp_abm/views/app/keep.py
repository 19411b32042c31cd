"""What a user takes away: the scenario, the result with its report, the feed, and commands for the same figures."""

import re
import shutil
import tempfile
from functools import partial
from hashlib import blake2b
from pathlib import Path
from typing import Any

from tndp_abm.assignment.parts import name_of
from tndp_abm.core.errors import InputError
from tndp_abm.io.gtfs.exporter import export_gtfs
from tndp_abm.results.outputs import REPORT_FILE
from tndp_abm.results.result import Result
from tndp_abm.results.words.numbers import amount
from tndp_abm.views.app.edits import ASSUMPTIONS
from tndp_abm.views.app.outlook import EDITED, Outlook
from tndp_abm.views.report import write_report

_MOST_LETTERS = 24


def stem(outlook: Outlook) -> str:
    """A name that any shell takes. It differs with the edits, so that no command can meet an older download."""
    scenario = outlook.today.setup.scenario
    name = Path(str(scenario.settings.source.get("gtfs_feed", ""))).stem or scenario.name
    words = "-".join(re.findall("[a-z0-9]+", name.lower()))[:_MOST_LETTERS].strip("-")
    return f"{words or 'scenario'}-{blake2b(repr(outlook.key).encode(), digest_size=3).hexdigest()}"


def commands(outlook: Outlook) -> dict[str, Any]:
    """To run where the scenario was downloaded, and what they will say."""
    setup = outlook.edited.setup
    parts = setup.parts
    if parts.custom_names or not isinstance(parts.learner, str):
        own = [*parts.custom_names.values(), *([] if isinstance(parts.learner, str) else [name_of(parts.learner)])]
        note = f"No command can use your own {', '.join(own)}. Pass that and the folder to tndp.assign."
        return {"text": "", "note": note}
    name = stem(outlook)
    flags = f"--learner {parts.learner} --days {setup.days('assign')} --seed {setup.seed} --engine {parts.engine}"
    runs = outlook.runs
    lines = [f"python -m zipfile -e {name}.zip .", *(f"tndp assign {name}/{folder} {flags}" for folder in runs)]
    if outlook.comparison:
        lines.append(f"tndp compare {name}/today {name}/{EDITED} --seeds {len(outlook.comparison.seeds)} {flags}")
    totals = " and ".join(f"{amount(run.final.total_cost)} for {folder}" for folder, run in runs.items())
    return {"text": "\n".join(lines), "note": f"Run it beside the downloaded scenario. Z will be {totals}."}


def download(outlook: Outlook, what: str) -> tuple[str, bytes]:
    """The name and the content of a zip: "scenario", "result" or "feed"."""
    writers = {"scenario": _write_scenarios, "result": _write_results}
    if what not in (*writers, "feed"):
        raise InputError("The page offers the scenario, the result and the feed.")
    name = stem(outlook) + ("" if what == "scenario" else f"-{what}")
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, f"{name}.zip")
        if what == "feed":
            export_gtfs(outlook.edited.setup.scenario, file)
        else:
            writers[what](outlook, Path(scratch, name))
            Path(scratch, name, "changes.txt").write_text(_account(outlook), encoding="utf-8")
            shutil.make_archive(str(Path(scratch, name)), "zip", scratch, name)
        return file.name, file.read_bytes()


def _changes(outlook: Outlook) -> list[str]:
    return [text + (" (today too)" if edit.kind in ASSUMPTIONS else "") for edit, text in outlook.changes.items()]


def _account(outlook: Outlook) -> str:
    """What was edited, and what came of it."""
    lines = [outlook.today.setup.scenario.name, "", *(_changes(outlook) or ["No changes."])]
    return "\n".join([*lines, *(["", outlook.verdict(None)] if outlook.is_edited else []), ""])


def _with_description(result: Result, changes: list[str]) -> Result:
    """Its report opens with the description."""
    description = f"{result.scenario.settings.description} Changed from today: {'; '.join(changes)}.".strip()
    tables = {name: partial(result.table, name) for name in result.table_names}
    return Result(result.scenario.with_settings({"description": description}), result.summary, tables, result.day)


def _write_scenarios(outlook: Outlook, folder: Path) -> None:
    for name, run in outlook.runs.items():
        run.setup.scenario.save(folder / name)


def _write_results(outlook: Outlook, folder: Path) -> None:
    for name, run in outlook.runs.items():
        result = _with_description(run.result, _changes(outlook)) if name == EDITED else run.result
        write_report(result, result.save(folder / name) / REPORT_FILE)
    if outlook.comparison:
        write_report(outlook.comparison, outlook.comparison.save(folder / "what-if") / REPORT_FILE)
