"""`pdec info`."""

import os
from collections.abc import Iterator
from typing import Any

import click

from ..api import inspection
from ..api.contents import read_contents
from . import options
from .files import is_pdec, naming, opened
from .terminal import plain, print_json, printable

COLOURS = {1: "grey", 2: "grey and alpha", 3: "RGB", 4: "RGB and alpha"}


@click.command(cls=options.Command, short_help="Show what a .pdec file holds.")
@click.argument("source", metavar="FILE")
@options.json_option
@options.max_pixels_option
def info(source: str, json: bool, max_pixels: int) -> None:
    """Check a .pdec file, and show its geometry, model, points and bytes by part."""
    with opened(source, is_pdec) as file, naming(source):
        facts = inspection.describe(read_contents(file, max_pixels), file.seek(0, os.SEEK_END))
    if json:
        print_json(facts)
        return
    rows = list(_rows(facts))
    width = max(len(label) for label, _ in rows)
    for label, value in rows:
        click.echo(printable(f"{label:<{width}}  {value}"))


def _rows(facts: dict[str, Any]) -> Iterator[tuple[str, object]]:
    size = f"{facts['width']}x{facts['height']}"
    yield "format", f"pdec version {facts['version']}"
    is_one_picture = facts["frames"] == 1 and not facts["bands"] and facts["axes"] != "X"
    if is_one_picture and facts["dtype"] in ("uint8", "uint16"):
        yield "image", f"{size}, {COLOURS[facts['channels']]}, {facts['bits']} bits"
    else:
        yield "array", f"{'x'.join(map(str, facts['shape']))} ({facts['axes']}), {facts['dtype']}"
    if facts["frames"] > 1:
        yield "frames", facts["frames"]
    if facts["nodata"] is not None:
        yield "no data", facts["nodata"]
    yield "model", facts["model"]
    for name, value in facts["parameters"].items():
        if value is not None:
            yield f"  {name.replace('_', ' ')}", plain(value)
    yield "points", facts["points"]
    if facts["metadata"]:
        entries = (f"{name} ({size} bytes)" for name, size in facts["metadata"].items())
        yield "metadata", ", ".join(entries)
    yield "bytes", f"{facts['bytes']} ({facts['bits_per_pixel']:.3f} bits a pixel)"
    digits = len(str(facts["bytes"]))
    for name, part in facts["parts"].items():
        yield f"  {name}", f"{part:>{digits}} {part / facts['bytes']:6.1%}"
