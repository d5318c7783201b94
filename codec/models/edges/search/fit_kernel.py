# mypy: disable-error-code="valid-type"
"""Finds few values whose diffusion comes close to a tile.

The surface is linear in the values, so this is least squares with a price on each value: the
accelerated proximal gradient method (FISTA) solves it. Values are real until the end.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.codec.models.edges.search.adjoint import Pull, pull_through
from cython.cimports.codec.models.edges.search.library import (
    FINEST,
    HEIGHT_LIMIT,
    PLACE_BITS,
    SIDE,
    canvas_of,
    corner_height,
    from_centroid,
    height_in_block,
    node_plane,
    node_pyramid,
    pdec_build_pyramid,
    pdec_diffuse_planes,
    pyramid_node,
    step_of,
)
from cython.cimports.codec.native.libpdec import context_of
from cython.cimports.libc.stdint import int32_t, int64_t, uint8_t
from cython.cimports.libc.string import memcpy, memset

from ....native.context_kernel import Context

# Among slivers a value can move more pixels than its step assumes. If it swings ever wider, it
# is slowed down.
SWING = cython.declare(cython.float, 0.002)
BRAKE = cython.declare(cython.float, 0.6)


@cython.final
@cython.cclass
class Fit:
    """Arrays with a number a node are the caller's to read and change."""

    pyramid: node_pyramid
    memory: Any  # holds the pyramid
    target: cython.float[:, ::1]  # as heights; NaN where the error does not count
    step: cython.float
    steps = cython.declare(cython.float[::1], visibility="readonly")
    values = cython.declare(cython.float[::1], visibility="readonly")
    prices = cython.declare(cython.float[::1], visibility="readonly")
    ahead: cython.float[::1]  # the values, with momentum
    moves: cython.float[::1]  # their last change
    mobility = cython.declare(cython.float[::1], visibility="readonly")  # a pull's effect
    sources: int32_t[::1]
    scratch: int64_t[::1]
    storage: int32_t[:, ::1]
    planes: cython.pointer[node_plane]
    pulls: cython.pointer[Pull]
    focus: cython.int  # the finest scale that `descend` changes
    focused_planes: cython.pointer[node_plane]
    focused_pulls: cython.pointer[Pull]

    def __init__(self, cells: uint8_t[:, ::1], target: cython.float[:, ::1], step: int64_t) -> None:
        self.memory = Context()
        canvas, context = canvas_of(cells), context_of(self.memory)
        with cython.nogil:
            status = pdec_build_pyramid(context, canvas, cython.address(self.pyramid))
        self.memory.check(status)
        count = self.pyramid.node_count + 1
        self.target, self.step = target, step
        self.steps, self.values, self.prices = np.zeros((3, count), np.float32)
        self.ahead, self.moves, self.mobility = np.zeros((3, count), np.float32)
        self.sources, self.scratch = np.zeros(count, np.int32), np.empty(2 * count, np.int64)
        self.storage = np.zeros((4, 3 * count), np.int32)
        self.planes = cython.cast(cython.pointer[node_plane], cython.address(self.storage[0, 0]))
        self.pulls = cython.cast(cython.pointer[Pull], cython.address(self.storage[1, 0]))
        self.focused_planes = cython.cast(
            cython.pointer[node_plane], cython.address(self.storage[2, 0])
        )
        self.focused_pulls = cython.cast(cython.pointer[Pull], cython.address(self.storage[3, 0]))
        scale: cython.int
        index: int32_t
        for scale in range(FINEST, self.pyramid.top + 1):
            for index in range(self.pyramid.first_node[scale], self.pyramid.first_node[scale + 1]):
                node: cython.pointer[pyramid_node] = self.pyramid.nodes + index
                own: cython.float = step_of(node, scale, step)
                self.steps[index] = own
                weight: cython.float = max(self.step / own, 1e-3) ** 2 if node.border else node.area
                self.mobility[index] = 1 / (own * max(weight, 0.3 * node.area))

    def top_scale(self) -> int:
        return self.pyramid.top

    def roots(self) -> np.ndarray:
        """Of each node; and -1, which is also the owner of a blank pixel, has one to itself."""
        result = np.arange(len(self.values), dtype=np.int32)
        roots: int32_t[::1] = result
        index: int32_t
        for index in range(self.pyramid.node_count - 1, -1, -1):
            if self.pyramid.nodes[index].border:
                roots[index] = roots[self.pyramid.nodes[index].parent]
        return result

    def owners(self) -> np.ndarray:
        result = np.empty((self.pyramid.height, self.pyramid.width), np.int32)
        owners: int32_t[:, ::1] = result
        memcpy(cython.address(owners[0, 0]), self.pyramid.owners, result.nbytes)
        return result

    def errors(self) -> np.ndarray:
        """The target less the surface; 0 where that does not count."""
        result = np.empty((self.pyramid.height, self.pyramid.width), np.float32)
        errors: cython.float[:, ::1] = result
        y: cython.int
        x: cython.int
        with cython.nogil:
            self.diffuse(cython.address(self.values[0]), FINEST)
            for y in range(self.pyramid.height):
                for x in range(self.pyramid.width):
                    errors[y, x] = self.error_at(y, x)
        return result

    def refocus(self, scale: cython.int, cap: cython.float) -> None:
        """Measures the pull of the pixels on a scale, so that `descend` need go no finer.

        An error pulls as if it were at most `cap`: beyond that the pixel gets a point of its own.
        """
        finer: cython.int
        self.focus = min(scale, self.pyramid.top)
        with cython.nogil:
            self.diffuse(cython.address(self.values[0]), FINEST)
            self.pull_from_pixels(cap)
            for finer in range(FINEST, self.focus):
                pull_through(cython.address(self.pyramid), finer, self.pulls, self.floats())
            start: int32_t = self.pyramid.first_node[self.focus]
            count: int32_t = self.pyramid.first_node[self.focus + 1] - start
            memcpy(self.focused_planes, self.planes + start, count * cython.sizeof(node_plane))
            memcpy(self.focused_pulls, self.pulls + start, count * cython.sizeof(Pull))
        self.ahead[:], self.moves[:] = self.values, 0

    def descend(
        self, pace: cython.float, momentum: cython.float, price: cython.float, relief: cython.float
    ) -> None:
        """One step. A value pays `price` times its own for each unit, less as `relief` makes it."""
        scale: cython.int
        index: int32_t
        with cython.nogil:
            self.diffuse(cython.address(self.ahead[0]), self.focus)
            self.pull_from_focus()
            for scale in range(self.focus, self.pyramid.top):
                pull_through(cython.address(self.pyramid), scale, self.pulls, self.floats())
            for index in range(self.pyramid.first_node[self.focus], self.values.shape[0] - 1):
                old: cython.float = self.values[index]
                new: cython.float = self.ahead[index]
                new += pace * self.mobility[index] * self.pulls[index].height
                threshold: cython.float = (
                    pace * price * self.prices[index] / (1 + relief * abs(old))
                )
                new -= max(-threshold, min(threshold, new))
                move: cython.float = new - old
                last: cython.float = self.moves[index]
                if move * last < -max(SWING, last * last):
                    self.mobility[index] *= BRAKE
                self.values[index], self.moves[index] = new, move
                self.ahead[index] = new + momentum * move

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def floats(self) -> cython.pointer[cython.float]:
        return cython.cast(cython.pointer[cython.float], cython.address(self.scratch[0]))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def diffuse(self, values: cython.pointer[cython.float], finest: cython.int) -> cython.void:
        limit: cython.float = HEIGHT_LIMIT
        index: int32_t
        for index in range(self.pyramid.first_node[finest], self.values.shape[0]):
            source: cython.float = max(-limit, min(limit, values[index] * self.steps[index]))
            self.sources[index] = cython.cast(int32_t, source)
        pdec_diffuse_planes(
            cython.address(self.pyramid),
            finest,
            cython.address(self.sources[0]),
            self.planes,
            cython.address(self.scratch[0]),
        )

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def error_at(self, y: cython.int, x: cython.int) -> cython.float:
        owner: int32_t = self.pyramid.owners[y * self.pyramid.width + x]
        wanted: cython.float = self.target[y, x]
        if owner < 0 or wanted != wanted:
            return 0
        node: cython.pointer[pyramid_node] = self.pyramid.nodes + owner
        plane: node_plane = self.planes[owner]
        plane.height = corner_height(node, plane)
        return wanted - height_in_block(plane, y % SIDE, x % SIDE)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def pull_from_pixels(self, cap: cython.float) -> cython.void:
        block: cython.float = 1.0 / (1 << PLACE_BITS)
        y: cython.int
        x: cython.int
        memset(self.pulls, 0, self.pyramid.first_node[FINEST + 1] * cython.sizeof(Pull))
        for y in range(self.pyramid.height):
            for x in range(self.pyramid.width):
                owner: int32_t = self.pyramid.owners[y * self.pyramid.width + x]
                if owner >= 0:
                    error: cython.float = max(-cap, min(cap, self.error_at(y, x)))
                    node: cython.pointer[pyramid_node] = self.pyramid.nodes + owner
                    self.pulls[owner].height += error
                    self.pulls[owner].across += block * error * from_centroid(node.x, x % SIDE)
                    self.pulls[owner].down += block * error * from_centroid(node.y, y % SIDE)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def pull_from_focus(self) -> cython.void:
        """As if the finer scales only carried each node's plane to its pixels."""
        start: int32_t = self.pyramid.first_node[self.focus]
        index: int32_t
        for index in range(start, self.pyramid.first_node[self.focus + 1]):
            now: node_plane = self.planes[index]
            then: node_plane = self.focused_planes[index - start]
            pull: Pull = self.focused_pulls[index - start]
            area: cython.float = self.pyramid.nodes[index].area
            pull.height -= area * (now.height - then.height)
            pull.across -= area / 12 * (now.across - then.across)
            pull.down -= area / 12 * (now.down - then.down)
            self.pulls[index] = pull
