"""Restores the pixels of an exact payload, through libpdec."""

from typing import Any

from ...machine.workers import Workers
from ...native.models_kernel import check_layout
from ..interface import Stored
from . import header


def masks(stored: Stored, workers: Workers) -> None:
    """It has none."""


def describe(stored: Stored, workers: Workers) -> dict[str, Any]:
    """Every pixel is stored, so each counts as a point."""
    payload, geometry = stored.payload, stored.geometry
    check_layout(stored)
    parsed = header.parse(payload)
    tables = sum(len(table.stream) for table in parsed.tables)
    samples = sum(len(block.stream) for block in parsed.blocks)
    return {
        "max_error": parsed.max_error,
        "points": geometry.height * geometry.width,
        "parts": {
            "parameters": len(payload) - tables - samples,
            "tables": tables,
            "samples": samples,
        },
    }
