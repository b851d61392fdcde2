"""The `flowshop` command: its subcommands, and how it ends."""

import io
import os
import signal
import sys
import warnings
from typing import Annotated

import typer

from flowshop import __version__
from flowshop.cli import catalogue, comparing, compiling, console, signals, solving, verifying
from flowshop.core.errors import InputError, NoScheduleFound

app = typer.Typer(
    help="Optimal sequences, lower bounds and heuristics for flow shops.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    solving.solve,
    solving.bound,
    solving.check,
    verifying.verify,
    comparing.compare,
    comparing.reproduce,
    catalogue.generate,
    catalogue.template,
    catalogue.export,
    catalogue.methods,
):
    app.command()(command)
app.command("compile")(compiling.compile_kernels)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"flowshop {__version__}")
        raise typer.Exit


@app.callback()
def _top_level_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    """Run the command. The manual's reference lists the exit statuses."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    warnings.showwarning = console.show_warning
    signals.treat_as_interrupts()
    try:
        app(prog_name="flowshop")
    except InputError as error:
        console.say(f"error: {error}")
        sys.exit(2)
    except NoScheduleFound as error:
        console.say(f"error: {error}")
        sys.exit(1)
    except SystemExit as ending:
        if ending.code == 128 + signal.SIGINT:
            os._exit(signals.interrupted_status())  # without waiting for a compiling thread
        raise
