"""The construct description of a single-mask payload. libpdec checks and decodes it."""

from typing import NamedTuple

from construct import BitsInteger as Bits
from construct import (
    BitStruct,
    Const,
    Flag,
    Float32l,
    GreedyBytes,
    If,
    Mapping,
    Prefixed,
    Struct,
    ZigZag,
    this,
)

from ...container.layout import NUMBER
from ...pde.equation import PDES, Equation
from ...samples.geometry import Geometry
from .quantiser import Quantiser

# Work is samples x solves. Beyond a free allowance a file pays for it in bytes, so that the time
# a decoder spends is bounded by the size of the file.
FREE_WORK = 1 << 25
WORK_PER_BYTE = 1 << 16

CHUNK = "MASK"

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
    "low" / ZigZag,
    "high" / ZigZag,
    "top" / NUMBER,
    "mask_stream" / Prefixed(NUMBER, GreedyBytes),
    "value_stream" / GreedyBytes,
)


class MaskPayload(NamedTuple):
    equation: Equation
    quantiser: Quantiser
    separate: bool
    mask_stream: bytes
    value_stream: bytes


def build_payload(payload: MaskPayload, geometry: Geometry) -> bytes:
    kind = {"separate": payload.separate, "pde": payload.equation.pde}
    fields = payload._asdict() | payload.equation._asdict() | payload.quantiser._asdict()
    data = PAYLOAD.build({"kind": kind, **fields})
    return data.ljust(_least_bytes(payload.equation, geometry), b"\0")


def parse_payload(data: bytes) -> MaskPayload:
    """For one that libpdec has checked."""
    fields = PAYLOAD.parse(data)
    given = {name: fields[name] for name in ("alpha", "dt", "steps") if fields[name] is not None}
    equation = Equation(fields.kind.pde, **given)
    quantiser = Quantiser(fields.low, fields.high, fields.top)
    return MaskPayload(
        equation, quantiser, fields.kind.separate, fields.mask_stream, fields.value_stream
    )


def _least_bytes(equation: Equation, geometry: Geometry) -> int:
    work = geometry.height * geometry.width * geometry.channels * equation.steps
    return -((FREE_WORK - work) // WORK_PER_BYTE)
