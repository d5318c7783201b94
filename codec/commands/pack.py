"""`pdec pack`, `pdec unpack` and `pdec plugin-path`."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..errors import OptionError, PdecError
from ..images.guards import failing_as
from ..images.losses import refusing_losses
from ..machine.cores import available_cores
from ..machine.progress import part_of
from ..models.interface import DEFAULT_EFFORT
from . import options
from .files import naming
from .options import OTHER, option
from .outputs import Output
from .terminal import plain, printable, progress_bar

if TYPE_CHECKING:
    from ..packing.plans import Bounds, Plan

NETCDF, HDF5, ZARR = (".nc", ".nc4", ".cdf"), (".h5", ".hdf5", ".he5", ".nxs"), ".zarr"

bound = partial(option, "Bounds (each for one variable; without NAME= for all)", multiple=True)
files_and_checks = options.together(
    click.argument("source", metavar="INPUT"),
    click.argument("target", metavar="OUTPUT"),
    options.strict_option,
    options.verify_option,
    option(OTHER, "--threads N", "Chunks at a time. Default: all cores.", click.IntRange(1, 1024)),
    option(OTHER, "-f --force", "Replace a Zarr store, or a read-only file."),
    options.quiet_option,
)


@click.command(
    cls=options.Command,
    short_help="Compress the variables of a netCDF, HDF5 or Zarr file.",
    epilog="""
    pdec pack in.nc out.nc --max-error t=0.05 --relative-error rain=1%
    pdec pack in.nc out.zarr --max-error 0.1%
    pdec pack in.h5 out.h5                     without loss
    """,
)
@bound("--max-error NAME=X", "Within X, in physical units or as 0.1% of the range.")
@bound("--relative-error NAME=1%", "Within this share of each sample's own size.")
@bound("--noise-error NAME=0.5", "Within so many sigmas of the noise.")
@bound("--gain NAME=G", "That noise: counts for each photon.")
@bound("--offset NAME=X", "That noise: the count without light.")
@bound("--read-noise NAME=SIGMA", "That noise: its sigma without light.")
@option(OTHER, "--write-once", "With --max-error: smaller, but writing to it again may add error.")
@option(OTHER, "-e --effort N", f"1 (fastest) to 9 (smallest). Default: {DEFAULT_EFFORT}.", int)
@files_and_checks
def pack(write_once: bool, effort: int | None, **given: Any) -> None:
    """Compress INPUT, which is netCDF, HDF5 or Zarr, into OUTPUT: .nc, .h5 or .zarr.

    Coordinates, and variables without a bound, are kept exactly.
    """
    from ..api.settings import Settings

    Settings.of(effort=effort)
    bounds: dict[str, dict[str, Any]] = {}
    for key in [key for key, value in given.items() if isinstance(value, tuple)]:
        for text in given.pop(key):
            name, _, value = text.rpartition("=")
            if key in bounds.setdefault(name, {}):
                raise OptionError(f"{key} takes one value for {name or 'all variables'}, not two")
            bounds[name][key] = value if value.endswith("%") else _number(key, value)
    for each in bounds.values():
        Settings.of(**each)
    if write_once and not any(each.keys() == {"max_error"} for each in bounds.values()):
        raise OptionError("write_once applies only to variables that have just a --max-error")
    _convert(bounds, {"effort": effort, "write_once": write_once}, **given)


@click.command(cls=options.Command, short_help="Make a packed file plain again.")
@files_and_checks
def unpack(**given: Any) -> None:
    """Write INPUT as OUTPUT (.nc, .h5 or .zarr) with ordinary compressors, for any reader."""
    _convert({}, None, **given)


@click.command("plugin-path", short_help="Print the folder for HDF5_PLUGIN_PATH.")
def plugin_path() -> None:
    """Print the folder of the plugin with which any program reads packed netCDF and HDF5."""
    click.echo(Path(__file__).resolve().parents[1] / "hdf5")


def _number(key: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise OptionError(f"{key} must be a number, or NAME=number, not {text!r}") from None


def _convert(
    bounds: "Bounds",
    common: dict[str, Any] | None,
    *,
    source: str,
    target: str,
    strict: bool,
    verify: bool,
    threads: int | None,
    force: bool,
    quiet: bool,
) -> None:
    output = Output(target.rstrip("/" + os.sep), force=force)
    suffix = os.path.splitext(output.path)[1].lower()
    if suffix not in (*NETCDF, *HDF5, ZARR) or output.is_stream:
        raise OptionError(f"the output {target} must be a file that ends in .nc, .h5 or .zarr")
    if os.path.isdir(source) and Path(target).resolve().is_relative_to(Path(source).resolve()):
        raise PdecError(f"{target} is the input itself, or lies in it; name another output")
    output.check_store(source) if suffix == ZARR else output.check(source)
    with _needing_extras():
        from ..packing import plans as planning
        from ..packing import sources, transfer

        if os.path.isdir(source):
            import_module("zarr")
        kind = "zarr" if suffix == ZARR else "hdf5"
        writer = import_module(f"..packing.{kind}_target", __package__)
    style = {} if suffix == ZARR else {"is_netcdf": suffix in NETCDF}

    with (
        refusing_losses(strict),
        progress_bar(source, quiet=quiet) as bar,
        naming(source),
        sources.opened_tree(source) as tree,
    ):
        planned = planning.plans_for(tree, bounds, common, writer.ordinary)
        plans = {plan.variable: plan for plan in planned}
        share = 0.7 if verify else 1
        coding, checking = part_of(bar, 0, share), part_of(bar, share, 1)

        def fill(path: str) -> None:
            with failing_as(f"cannot write it as {target}"):
                with writer.created(path, tree, plans, **style) as store:
                    cores = threads or available_cores()
                    transfer.transfer(tree, plans, writer.ordinary, store, cores, coding)
                if verify:
                    with sources.opened_tree(path) as written:
                        transfer.verify(tree, plans, written, checking)

        if suffix == ZARR:
            output.write_store(fill, source)
        else:
            output.write(lambda file: fill(file.name), source)
        rows = [_row(plan) for plan in plans.values() if common is not None]
    if not quiet:
        _print_table(rows)
        sizes = f"{_size(source):,} to {_size(output.path):,} bytes"
        click.echo(printable(f"{source} -> {target}: {sizes}{', verified' * verify}"))


@contextmanager
def _needing_extras() -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        extra = "zarr" if error.name in ("zarr", "numcodecs") else "hdf5"
        raise PdecError(f"this needs {error.name}: install pdec with its extra [{extra}]") from None


def _size(path: str) -> int:
    return sum(
        each.stat().st_size for each in [Path(path), *Path(path).rglob("*")] if each.is_file()
    )


def _row(plan: "Plan") -> tuple[str, ...]:
    variable, bounds, error = plan.variable, plan.bounds, plan.greatest_error
    forms = {"max_error": "{:.6g}", "relative_error": "{:.3%}", "noise_error": "{:g} sigma"}
    stated = [form.format(bounds[key]) for key, form in forms.items() if bounds.get(key)]
    size = math.prod(variable.shape) * variable.dtype.itemsize
    return (
        printable(variable.path),
        " or ".join(stated) or "exact",
        f"{error:.3%}" if bounds.keys() == {"relative_error"} else plain(float(error)),
        f"{size / plan.stored_bytes:.2f}" if size else "",
        "pdec" if plan.configuration else "ordinary",
    )


def _print_table(rows: list[tuple[str, ...]]) -> None:
    rows = [("variable", "bound", "greatest error", "ratio", "coder"), *rows] if rows else []
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        click.echo("  ".join(map(str.ljust, row, widths)).rstrip())
