"""Help in sections with examples, and the options that several commands have."""

import inspect
from collections.abc import Callable
from typing import Any

import click

from ..container.limits import DEFAULT_MAX_PIXELS

Decorator = Callable[[Any], Any]

OTHER = "Other options"
FOLDERS = "Folders"


class Examples(click.Command):
    """Prints the epilog as examples, line for line."""

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        if self.epilog:
            with formatter.section("Examples"):
                for line in inspect.cleandoc(self.epilog).splitlines():
                    formatter.write(f"  {line}\n")


class Command(Examples):
    """Lists the options under their sections, in the order in which those first appear."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                sections.setdefault(getattr(parameter, "section", OTHER), []).append(record)
        for title, records in sections.items():
            with formatter.section(title if len(sections) > 1 else "Options"):
                formatter.write_dl(records)


class _Option(click.Option):
    def __init__(self, *declarations: Any, section: str, **attributes: Any) -> None:
        super().__init__(*declarations, **attributes)
        self.section = section

    def get_help_extra(self, ctx: click.Context) -> Any:
        return {}  # click would append the range, as in "[x>=1]"


def option(section: str, usage: str, help: str, type: Any = str, **attributes: Any) -> Decorator:
    """`usage` reads as in the help: "-q --quality Q" takes a value, "--strip" is a flag."""
    *names, last = usage.split()
    if last.startswith("-"):
        names.append(last)
        attributes["is_flag"] = True
    else:
        attributes |= {"metavar": last, "type": type}
    return click.option(*names, cls=_Option, section=section, help=help, **attributes)


def exact_number(text: str) -> float:
    """A float would round a 64-bit integer."""
    try:
        return int(text) if text.lstrip("+-").isdecimal() else float(text)
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a number") from None


def together(*decorators: Decorator) -> Decorator:
    def apply(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


frame_option = option(OTHER, "--frame N", "Take this frame or page, counting from 0.", int)
strict_option = option(OTHER, "--strict", "Fail where something would be left out.")
verify_option = option(OTHER, "--verify", "Decode and check the output before it is put in place.")
threads_option = option(OTHER, "--threads N", "Threads for one image. Default: all cores.", int)
output_option = option(OTHER, "-o --output OUTPUT", "Another way to name the output.")
quiet_option = option(OTHER, "--quiet", "Print errors only.")
json_option = option(OTHER, "--json", "Report in JSON on standard output.")
force_option = option(OTHER, "-f --force", "Replace files under derived names, and in folders.")
max_pixels_option = option(
    OTHER,
    "--max-pixels N",
    f"Refuse more pixels in all. Default: {DEFAULT_MAX_PIXELS} at one time.",
    click.IntRange(min=1),
    callback=lambda context, option, given: given or DEFAULT_MAX_PIXELS,
)

input_and_output = together(
    click.argument("source", metavar="INPUT"),
    click.argument("target", metavar="[OUTPUT]", required=False),
)

# The fields of `invocation.Invocation`, beside INPUT and OUTPUT.
conversion_options = together(
    output_option,
    force_option,
    quiet_option,
    json_option,
    option(
        FOLDERS,
        "-j --jobs N",
        "Files at a time. Default: one a core, at most 8.",
        click.IntRange(1, 1024),
    ),
    option(
        FOLDERS, "--scheduler ADDRESS", "Run on this Dask cluster, which must see both folders."
    ),
)
