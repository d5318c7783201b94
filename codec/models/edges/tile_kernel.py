# mypy: disable-error-code="valid-type"
"""Codes one tile as one stream. Writing and reading are the same calls, in the same order."""

import cython
import numpy as np
from cython.cimports.codec.entropy.logits import clamp
from cython.cimports.codec.entropy.range_coder import (
    code_bit,
    finish_writing,
    start_reading,
    start_writing,
)
from cython.cimports.codec.models.edges.canvas import MARGIN, Canvas, canvas_of
from cython.cimports.codec.models.edges.cuts import code_cuts
from cython.cimports.codec.models.edges.diffusion import LIMIT, Plane, diffuse_down_to, step_of
from cython.cimports.codec.models.edges.floor import code_floor
from cython.cimports.codec.models.edges.merging import build_pyramid
from cython.cimports.codec.models.edges.points import code_points, marks_size
from cython.cimports.codec.models.edges.pyramid import (
    FINEST,
    PLACE_BITS,
    Node,
    Pyramid,
    free_pyramid,
    node_count,
)
from cython.cimports.codec.models.edges.regions import Samples, code_regions, paint
from cython.cimports.codec.models.edges.terms import Terms, draw_rates, forget
from cython.cimports.libc.stdint import int8_t, int32_t, int64_t, uint8_t, uint16_t


@cython.final
@cython.cclass
class Stream:
    """Every array is filled when reading. Those that a method takes must then hold zeros."""

    data: uint8_t[::1]
    terms: Terms
    pyramid: Pyramid
    values: int32_t[::1]
    dots: int32_t[:, ::1]
    first_dot: cython.pointer[int32_t]

    def __init__(self, data: uint8_t[::1], size: cython.Py_ssize_t, writing: bool) -> None:
        self.data = data
        draw_rates(cython.address(self.terms))
        if writing:
            start_writing(cython.address(self.terms.coder), cython.address(data[0]), size)
        else:
            start_reading(cython.address(self.terms.coder), cython.address(data[0]), size)

    def __dealloc__(self) -> None:
        free_pyramid(cython.address(self.pyramid))

    def position(self) -> int:
        """The bytes that a reader has used up."""
        return min(self.terms.coder.position - 4, self.terms.coder.size)

    def finish(self) -> int:
        """The length of what was written, or -1 if it did not fit."""
        return finish_writing(cython.address(self.terms.coder))

    def flag(self, bit: bool) -> bool:
        return code_bit(cython.address(self.terms.coder), 32768, bit)

    def floor(self, cells: uint8_t[:, ::1]) -> None:
        canvas: Canvas = canvas_of(cython.address(cells[0, 0]), cells.shape[0], cells.shape[1])
        with cython.nogil:
            code_floor(cython.address(self.terms), canvas)
            forget(cython.address(self.terms))

    def cuts(self, cells: uint8_t[:, ::1]) -> None:
        """`cells` tells the blank pixels."""
        canvas: Canvas = canvas_of(cython.address(cells[0, 0]), cells.shape[0], cells.shape[1])
        known: uint8_t[:, ::1] = np.zeros_like(cells)
        with cython.nogil:
            code_cuts(cython.address(self.terms), canvas, cython.address(known[MARGIN, MARGIN]))
            forget(cython.address(self.terms))

    def build(self, cells: uint8_t[:, ::1]) -> int:
        """Once the cuts are known. Returns the number of nodes."""
        canvas: Canvas = canvas_of(cython.address(cells[0, 0]), cells.shape[0], cells.shape[1])
        with cython.nogil:
            built: cython.bint = build_pyramid(cython.address(self.pyramid), canvas)
        if not built:
            raise MemoryError
        return node_count(cython.address(self.pyramid))

    def points(self, values: int32_t[::1], dots: np.ndarray | None) -> None:
        """The values of the nodes and, if any has one, of the single pixels."""
        pyramid: cython.pointer[Pyramid] = cython.address(self.pyramid)
        last: cython.int = FINEST if dots is None else 0
        zeros: int8_t[::1] = np.zeros(3 * marks_size(pyramid, last), np.int8)
        self.values = values
        if dots is not None:
            self.dots = dots
            self.first_dot = cython.address(self.dots[0, 0])
        with cython.nogil:
            code_points(
                cython.address(self.terms),
                pyramid,
                cython.address(zeros[0]),
                cython.address(values[0]),
                self.first_dot,
            )

    def pixels(self, low: int, span: int, unit: int, step: int) -> np.ndarray:
        """Diffuses, codes the roots' values, and paints. `unit` and `step` are heights."""
        values: int32_t[::1] = self.values
        pyramid: cython.pointer[Pyramid] = cython.address(self.pyramid)
        result = np.full((pyramid.height, pyramid.width), low, np.uint16)
        pixels: uint16_t[:, ::1] = result
        samples: Samples = Samples(
            cython.address(pixels[0, 0]), low, span, unit.bit_length() - 1, step
        )
        sources: int32_t[::1] = np.empty(len(values), np.int32)
        storage: int32_t[::1] = np.empty(3 * len(values), np.int32)
        scratch: int64_t[::1] = np.empty(2 * len(values), np.int64)
        planes = cython.cast(cython.pointer[Plane], cython.address(storage[0]))
        with cython.nogil:
            self.dequantise(cython.address(values[0]), samples.step, cython.address(sources[0]))
            diffuse_down_to(
                pyramid, FINEST, cython.address(sources[0]), planes, cython.address(scratch[0])
            )
            code_regions(
                cython.address(self.terms),
                pyramid,
                planes,
                cython.address(values[0]),
                samples.step,
                cython.address(sources[0]),
                cython.cast(cython.pointer[int32_t], cython.address(scratch[0])),
            )
            paint(pyramid, planes, self.first_dot, samples)
        return result

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def dequantise(
        self, values: cython.pointer[int32_t], step: int64_t, sources: cython.pointer[int32_t]
    ) -> cython.void:
        """Roots add nothing here: their height comes last."""
        scale: cython.int
        index: int32_t
        for scale in range(FINEST, self.pyramid.top + 1):
            for index in range(self.pyramid.first_node[scale], self.pyramid.first_node[scale + 1]):
                node: cython.pointer[Node] = self.pyramid.nodes + index
                sources[index] = 0
                if values[index] and node.border:
                    sources[index] = clamp(values[index] * step_of(node, scale, step), LIMIT)

    def places(self) -> list[tuple[int, int, int]]:
        """The scale of each point or root, and the row and column of the pixel at its middle."""
        places = []
        scale: cython.int
        index: int32_t
        for scale in range(FINEST, self.pyramid.top + 1):
            for index in range(self.pyramid.first_node[scale], self.pyramid.first_node[scale + 1]):
                node: cython.pointer[Node] = self.pyramid.nodes + index
                if self.values[index] or not node.border:
                    shift: cython.int = PLACE_BITS - scale
                    places.append((scale, node.y >> shift, node.x >> shift))
        return places
