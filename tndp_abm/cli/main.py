"""The entry point: gathers the commands, and turns bad input and Ctrl-C into a message and an exit code."""

import atexit
import gc
import importlib
import pkgutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Annotated, Any

import typer
from typer.core import TyperArgument, TyperCommand, TyperGroup

from tndp_abm._version import __version__
from tndp_abm.cli import commands, options
from tndp_abm.cli.closing import INTERRUPTED
from tndp_abm.cli.display import note
from tndp_abm.cli.streams import command_streams
from tndp_abm.core.errors import InputError
from tndp_abm.execution.interrupts import plain_interrupts

BAD_INPUT = 2
#: How `tndp --help` lists the commands. One that is not named here comes last.
TASKS = {
    "Make a scenario": ["scenarios", "new", "import-gtfs", "import-demand", "import-benchmark", "check"],
    "Run it": ["app", "assign", "optimize", "design-routes", "compare", "sweep"],
    "Use a result": ["report", "skim", "access", "export-gtfs"],
    "Check the model": ["reproduce", "score-routes", "study", "bench"],
}


@contextmanager
def _explaining_ctrl_c() -> Iterator[None]:
    """A command that knows what it has kept says so in a note on the exception."""
    try:
        with plain_interrupts():
            yield
    except KeyboardInterrupt as interruption:
        usual = "Whatever was saved is whole, and nothing is half written. Give the same command again to finish."
        note(" ".join(["Stopped.", *getattr(interruption, "__notes__", [usual])]))
        sys.exit(INTERRUPTED)


class _Commands(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        others = [name for name in self.commands if not any(name in names for names in TASKS.values())]
        width = max(map(len, self.commands))
        for task, names in {**TASKS, "More": others}.items():
            if names:
                with formatter.section(task):
                    formatter.write_dl(
                        [(name.ljust(width), self.commands[name].get_short_help_str(200)) for name in names]
                    )


class _Command(TyperCommand):
    def invoke(self, ctx: Any) -> Any:
        with _explaining_ctrl_c():  # before typer can end the run in silence
            return super().invoke(ctx)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *(name for name, _ in self._arguments())]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        records = [each.get_help_record(ctx) for each in self.get_params(ctx) if not isinstance(each, TyperArgument)]
        flags = [(flag, options.with_choices(text)) for flag, text in filter(None, records)]
        for title, rows in {"Arguments": self._arguments(), "Options": flags}.items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)

    def _arguments(self) -> list[tuple[str, str]]:
        """Each one's name and help. Some versions of typer would add braces and Python's types."""
        rows = []
        for argument in self.params:
            if isinstance(argument, TyperArgument):
                name = argument.metavar or str(argument.name).upper()
                rows.append((name if argument.required or "[" in name else f"[{name}]", argument.help or ""))
        return rows


def _show_version(asked: bool) -> None:
    if asked:
        print(f"tndp_abm {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """How often should each line run, when vehicles fill up and passengers adapt?

    Start with: tndp optimize sioux-falls
    """


def build_app() -> typer.Typer:
    app = typer.Typer(
        cls=_Commands,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback()(_options)
    for module in pkgutil.iter_modules(commands.__path__):
        for name, function in importlib.import_module(f"{commands.__name__}.{module.name}").COMMANDS.items():
            app.command(name, cls=_Command)(function)
    return app


@cache
def _command() -> Any:
    return typer.main.get_command(build_app())


def main(arguments: Sequence[str] | None = None) -> None:
    if arguments is None:  # the process is ours; frequent collections would add a second to loading the libraries
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)  # and a last one, half a second to leaving
    with command_streams(), _explaining_ctrl_c():
        try:
            _command()(args=arguments, prog_name="tndp")
        except InputError as error:
            note(f"Error: {error}")
            sys.exit(BAD_INPUT)
        except MemoryError:
            note("Error: out of memory. Lower demand.sample, or the number of workers.")
            sys.exit(BAD_INPUT)
