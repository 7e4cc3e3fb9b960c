"""The `geoidcore` program. Commands import what they need when they run, so that `--help` is quick."""

import errno
import gc
import sys
import traceback
import warnings
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from typing import Annotated, Any

import typer

import geoidkernels
from geoidcore._version import __version__
from geoidcore.cli.overview import USES, ByTask, example_of
from geoidcore.cli.streams import prepare_streams
from geoidcore.errors import GeoidError, GeoidWarning, options_spelt
from geoidcore.system.files import files_read
from geoidcore.system.machine import keep_freed_memory, size_text, total_memory
from geoidcore.system.writing import NO_ROOM, fault

COMMANDS: tuple[str, ...] = tuple(USES)


def _version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"geoidcore {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Show the version.")] = False,
    debug: Annotated[bool, typer.Option("--debug", help="Show a traceback with any error.")] = False,
) -> None:
    """Compute a gravimetric geoid, fit it to GNSS/levelling and convert heights. Start with `geoidcore demo`."""


def _application(arguments: Sequence[str]) -> typer.Typer:
    app = typer.Typer(
        cls=ByTask,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback()(_options)
    for name in arguments[:1] if arguments and arguments[0] in COMMANDS else COMMANDS:
        app.command(name, epilog=example_of(name))(import_module(f"geoidcore.cli.{name}").command)
    return app


def _show_warning(shown: set[str], message: Warning | str, *_: Any, **__: Any) -> None:
    if str(message) not in shown:
        shown.add(str(message))
        typer.echo(f"Warning: {message}", err=True)


def _announce_compiling() -> None:
    advice = " They cannot be kept: set NUMBA_CACHE_DIR to a folder that you may write to." * bool(
        geoidkernels.uncached
    )
    typer.echo(f"Compiling numerical kernels on their first use. This takes under a minute.{advice}", err=True)


def _refusal(error: Exception) -> str | None:
    """The message for an error that the user can mend."""
    if isinstance(error, GeoidError):
        return str(error)
    if isinstance(error, MemoryError) or (isinstance(error, OSError) and error.errno == errno.ENOMEM):
        return (
            f"The memory ran out. This process may use {size_text(total_memory())}, less what other programs hold. "
            "Close some, or choose a smaller region, a coarser spacing or fewer points. In a job, lower "
            "`compute.memory`."
        )
    if isinstance(error, OSError) and error.errno in NO_ROOM:
        cause, mend = fault(error)
        return f"Cannot write {error.filename or 'the output or a temporary file'}: {cause}. {mend}."
    return None


def invoke(arguments: Sequence[str]) -> int:
    """Run one command line and return its exit status: 0 done, 2 bad input or usage, 1 anything else."""
    debug = "--debug" in arguments
    arguments = [argument for argument in arguments if argument != "--debug"]
    with warnings.catch_warnings():
        warnings.simplefilter("always", GeoidWarning)
        warnings.showwarning = partial(_show_warning, set())
        geoidkernels.on_compile[:] = [_announce_compiling]
        try:
            with options_spelt({"settings": "--set"}), files_read():
                _application(arguments)(arguments, prog_name="geoidcore")
        except SystemExit as stop:
            return min(int(stop.code or 0), 2) if stop.code != 130 else _interrupted()
        except KeyboardInterrupt:
            return _interrupted()
        except Exception as error:
            if debug:
                raise
            traceback.clear_frames(error.__traceback__)  # their arrays may be what filled the memory
            if refusal := _refusal(error):
                typer.echo(f"Error: {refusal}", err=True)
                return 2
            typer.echo(f"Error: {type(error).__name__}: {error}\nAdd --debug to see where it arose.", err=True)
            return 1
    return 0


def _interrupted() -> int:
    typer.echo("Interrupted.", err=True)
    return 1


def main() -> None:
    prepare_streams()
    # The libraries make a million lasting objects, which the collector would search again and again, and at exit.
    gc.set_threshold(200_000)
    keep_freed_memory()
    status = invoke(sys.argv[1:])
    gc.freeze()
    sys.exit(status)
