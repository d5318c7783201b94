# mypy: disable-error-code="valid-type"
"""The trained tables, which libpdec holds: a released set, or one that is being trained."""

from functools import cache
from typing import Any

import cython
from cython import address, cast
from cython.cimports.codec.models.cascade.search.library import (
    FIRST_STEP,
    pdec_load_tables,
    pdec_make_tables,
    table_set_pointer,
    tables_of_scale,
    text_pointer,
)
from cython.cimports.codec.native.libpdec import context_of

from ....native.context_kernel import Context


@cython.cclass
class Tables:
    """Made by `load_tables` or `make_tables`. Threads may share it."""

    _set: table_set_pointer
    _context: Any
    _words: object

    def __init__(self) -> None:
        self._context = Context()

    @property
    def address(self) -> int:
        return cast(cython.size_t, self._set)

    def own_flux_counts(self, scale: cython.int) -> list[int]:
        """For each step of diffusion, how many fluxes lead from plane 0 to itself."""
        own = tables_of_scale(self._set, scale)
        return [
            own.networks[index].stencil.own_flux_count
            for index in range(FIRST_STEP, own.network_count)
        ]


@cache
def load_tables(number: int) -> Any:
    tables: Tables = Tables()
    status = pdec_load_tables(context_of(tables._context), number, address(tables._set))
    tables._context.check(status)
    return tables


def make_tables(design: list[str], words: cython.short[::1]) -> Any:
    """From the lines of a design and its words, as "Trained tables" in format_spec.md has them."""
    tables: Tables = Tables()
    tables._words, encoded = words, [line.encode("ascii") for line in design]
    lines = cython.declare(text_pointer[100])
    if len(encoded) >= 100:
        raise ValueError("the design has too many lines")
    for index, line in enumerate(encoded):
        lines[index] = line
    lines[len(encoded)] = cython.NULL
    own = context_of(tables._context)
    status = pdec_make_tables(own, lines, address(words[0]), len(words), address(tables._set))
    tables._context.check(status)
    return tables
