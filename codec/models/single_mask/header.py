"""The construct description of a single-mask payload, and the limits that a reader enforces."""

from typing import NamedTuple

from construct import BitsInteger as Bits
from construct import (
    BitStruct,
    Const,
    ConstructError,
    ExprAdapter,
    Flag,
    Float32l,
    GreedyBytes,
    If,
    Mapping,
    Prefixed,
    Struct,
    this,
)

from ...container.layout import NUMBER
from ...errors import FormatError, LimitError
from ...pde.equation import ALPHA_RANGE, DT_RANGE, MAX_STEPS, PDES, Equation
from ...samples.geometry import Geometry
from .quantiser import MAX_LEVELS, OVERSHOOT, Quantiser

# Work is samples x solves. Beyond a free allowance a file pays for it in bytes, so that the time
# a decoder spends is bounded by the size of the file.
FREE_WORK = 1 << 25
WORK_PER_BYTE = 1 << 16

CHUNK = "MASK"
SIGNED = ExprAdapter(
    NUMBER,
    decoder=lambda number, _: (number >> 1) ^ -(number & 1),
    encoder=lambda number, _: 2 * number if number >= 0 else -2 * number - 1,
)

PAYLOAD = Struct(
    "kind"
    / BitStruct(
        Const(0, Bits(5)),
        "separate" / Flag,
        "pde" / Mapping(Bits(2), {pde: code for code, pde in enumerate(PDES)}),
    ),
    "alpha" / If(this.kind.pde != "homogeneous", Float32l),
    "dt" / If(this.kind.pde == "parabolic", Float32l),
    "steps" / If(this.kind.pde == "parabolic", NUMBER),
    "low" / SIGNED,
    "high" / SIGNED,
    "top" / NUMBER,
    "mask_stream" / Prefixed(NUMBER, GreedyBytes),
    "value_stream" / GreedyBytes,
)


class Payload(NamedTuple):
    equation: Equation
    quantiser: Quantiser
    separate: bool
    mask_stream: bytes
    value_stream: bytes


def build_payload(payload: Payload, geometry: Geometry) -> bytes:
    kind = {"separate": payload.separate, "pde": payload.equation.pde}
    fields = payload._asdict() | payload.equation._asdict() | payload.quantiser._asdict()
    data = PAYLOAD.build({"kind": kind, **fields})
    return data.ljust(_least_bytes(payload.equation, geometry), b"\0")


def parse_payload(data: bytes, geometry: Geometry) -> Payload:
    try:
        fields = PAYLOAD.parse(data)
    except ConstructError as error:
        raise FormatError("damaged file: its single-mask header cannot be read") from error
    given = {name: fields[name] for name in ("alpha", "dt", "steps") if fields[name] is not None}
    equation = Equation(fields.kind.pde, **given)
    reach = OVERSHOOT * geometry.max_sample
    _check_range("alpha", equation.alpha, *ALPHA_RANGE)
    _check_range("time step", equation.dt, *DT_RANGE)
    _check_range("lowest value", fields.low, -reach, reach)
    _check_range("highest value", fields.high, fields.low, reach)
    _check_range("number of levels", fields.top + 1, 1, MAX_LEVELS)
    if fields.kind.separate and geometry.channels == 1:
        raise FormatError("damaged file: it is grey, but has a mask for each colour")
    if equation.steps == 0:
        raise FormatError("damaged file: it asks for no solver steps")
    if equation.steps > MAX_STEPS:
        raise LimitError(
            f"the file asks for {equation.steps} solver steps; the limit is {MAX_STEPS}"
        )
    if len(data) < _least_bytes(equation, geometry):
        raise LimitError(
            f"the file asks for more solver work than its {len(data)} bytes of data allow "
            f"({geometry.width}x{geometry.height} pixels, steps: {equation.steps})"
        )
    quantiser = Quantiser(fields.low, fields.high, fields.top)
    return Payload(
        equation, quantiser, fields.kind.separate, fields.mask_stream, fields.value_stream
    )


def _least_bytes(equation: Equation, geometry: Geometry) -> int:
    work = geometry.height * geometry.width * geometry.channels * equation.steps
    return -((FREE_WORK - work) // WORK_PER_BYTE)


def _check_range(name: str, value: float, lowest: float, highest: float) -> None:
    if not lowest <= value <= highest:  # NaN fails too
        raise FormatError(f"damaged file: its {name} is {value}, not from {lowest} to {highest}")
