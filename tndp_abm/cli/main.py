"""The entry point: gathers the commands, and turns bad input into exit code 2."""

import gc
import importlib
import io
import pkgutil
import sys
from collections.abc import Sequence
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperOption

from tndp_abm._version import __version__
from tndp_abm.cli import commands, options
from tndp_abm.core.errors import InputError

BAD_INPUT = 2


class _Command(TyperCommand):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        for parameter in self.params:
            if isinstance(parameter, TyperOption) and parameter.help:
                parameter.help = options.with_choices(parameter.help)
        super().format_help(ctx, formatter)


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


def main(arguments: Sequence[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a console that lacks a stop name's letters must not end the run
        sys.stdout.reconfigure(errors="backslashreplace")
    if arguments is None:  # the process is ours; frequent collections would add a second to loading the libraries
        gc.set_threshold(50_000)
    try:
        build_app()(args=arguments, prog_name="tndp")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
