"""Finds the subcommand, and turns whatever stops it into one line and an exit status."""

import gc
import sys
from collections.abc import Sequence
from importlib import import_module

import click

from .. import __version__
from ..errors import OptionError, PdecError
from .options import Examples
from .process import prepare_process, stop_like_ctrl_c
from .terminal import collecting_notes, explain, say

COMMANDS = ("encode", "decode", "info", "mask", "compare", "pack", "unpack", "plugin-path")
_MODULES = {"unpack": "pack", "plugin-path": "pack"}
FAILURE, USAGE, INTERRUPTED = 1, 2, 130


class _LazyGroup(Examples, click.Group):
    """Imports only the subcommand that runs: start-up is most of a small job's time."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module = import_module(f".{_MODULES.get(cmd_name, cmd_name)}", __package__)
        return getattr(module, cmd_name.replace("-", "_"))

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            if sys.stderr.isatty():
                raise  # click first ends the line on which the terminal has echoed ^C
            raise click.Abort from None


@click.group(
    cls=_LazyGroup,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="""
    pdec encode photo.png                  write photo.pdec
    pdec encode night.jpg --denoise auto   smaller and cleaner in one step
    pdec decode photo.pdec copy.png
    pdec encode --help                     every option of a command
    """,
)
@click.version_option(__version__, "-V", "--version", message="pdec %(version)s")
def pdec() -> None:
    """An image codec that stores a sparse mask of pixels and restores the rest by diffusion."""


def run(arguments: Sequence[str]) -> int:
    try:
        with collecting_notes() as notes:
            status = pdec.main(arguments, "pdec", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message(), err=True)
        return USAGE
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "pdec"
        say(f"pdec: error: {error.format_message()} (see {command} --help)")
        return USAGE
    except (click.Abort, KeyboardInterrupt):
        say("pdec: interrupted")
        return INTERRUPTED
    except (PdecError, OSError, MemoryError) as error:
        say(f"pdec: error: {explain(error)}")
        return USAGE if isinstance(error, OptionError) else FAILURE
    for note in notes:
        say(f"pdec: warning: {note}")
    return status or 0


def main() -> int:
    prepare_process()
    stop_like_ctrl_c()
    status = run(sys.argv[1:])
    gc.freeze()  # spares the exit a last walk over every object
    return status
