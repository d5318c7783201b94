# cython: infer_types=True
# mypy: disable-error-code="valid-type, index, attr-defined"
# pdec: also built for AVX2
"""Improves one plane's values on a linear model of the decoder: prolongation alone."""

from typing import Any

import cython
import numpy as np
from cython import Py_ssize_t, address, cast
from cython.cimports.codec.models.cascade.search.floats import (
    SLOPE_UNIT,
    SMALL,
    positive,
    real,
    share,
)
from cython.cimports.codec.models.cascade.search.library import PAD, VALUE_LIMIT, grid_of, site_grid
from cython.cimports.codec.models.cascade.search.transfer import prolong_row, restrict_plane
from cython.cimports.libc.math import copysignf, fabsf
from cython.cimports.libc.string import memcpy, memset

# One plane of a `Level`, whose fields these are. Arrays that it lacks are NULL.
Rung = cython.struct(
    grid=site_grid,
    values=cython.p_float,
    slopes=cython.p_float,
    change=cython.p_float,
    prices=cython.p_short,
    weights=cython.p_float,
    ease=cython.p_float,
    own_weights=cython.p_float,
    drift=cython.p_float,
    pull=cython.p_float,
    own_steps=cython.p_float,
    steps_stride=Py_ssize_t,
    row_shift=cython.int,
    fixed_rows=Py_ssize_t,
    fixed_columns=Py_ssize_t,
    gain=cython.float,
    curvature=cython.float,
    stiffness=cython.float,
    caution=cython.float,
    effect=cython.float,
    markup=cython.float,
)

Round = cython.struct(
    damping=cython.float, hardness=cython.float, markup=cython.float, anchor=cython.float
)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _staircase(size: cython.float, steepness: cython.float) -> cython.float:
    """The identity at steepness 1, and rounding as the steepness grows."""
    whole: cython.float = cast(cython.int, size)
    return whole + share((size - whole - real(0.5)) * steepness + real(0.5))


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _settle(
    free: cython.p_float,
    tolls: cython.p_float,
    prices: cython.p_short,
    apart: Py_ssize_t,
    steepness: cython.float,
    count: Py_ssize_t,
) -> cython.void:
    """Moves each of `free`, where the error would be least, to where error and price are."""
    for x in range(count):
        up, down = free[x] - tolls[x] * prices[x], -free[x] - tolls[x] * prices[apart + x]
        side = copysignf(1, up - down)
        first = share(
            (real(0.5) * (up + down + fabsf(up - down) - real(1))) * steepness + real(0.5)
        )
        beyond: cython.float = positive(side * free[x] - tolls[x] * prices[2 * apart + x] - real(1))
        beyond -= positive(beyond - real(VALUE_LIMIT - 1))
        whole: cython.float = cast(cython.int, first)
        free[x] = side * (first + whole * _staircase(beyond, steepness))


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _small_part(value: cython.float) -> cython.float:
    """Within SMALL either way. Diffusion adds to what this does, and leaves the rest as it is."""
    return real(0.5) * (fabsf(value + real(SMALL)) - fabsf(value - real(SMALL)))


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _smallness(value: cython.float) -> cython.float:
    return share(real(SMALL) + real(0.5) - fabsf(value))


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _start_stage(
    effect: cython.float,
    values: cython.p_float,
    slopes: cython.p_float,
    moved: cython.p_float,
    count: Py_ssize_t,
) -> cython.void:
    """A refresh gives slopes along the values; rounds want those along the picture."""
    for x in range(count):
        slopes[x] /= real(1) + (effect - real(1)) * _smallness(values[x])
        moved[x] = 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _aim(
    effect: cython.float,
    reach: cython.float,
    values: cython.p_float,
    free: cython.p_float,
    count: Py_ssize_t,
) -> cython.void:
    """Turns slopes in `free` into the values at which the error would be least."""
    large: cython.float = reach * effect * effect
    extra: cython.float = reach * effect - large
    for x in range(count):
        free[x] = values[x] - (large + extra * _smallness(values[x])) * free[x]


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _take(
    rung: cython.pointer[Rung], y: Py_ssize_t, values: cython.p_float, free: cython.p_float
) -> cython.void:
    """Takes the values in `free`, but for fixed ones, and leaves there the picture's change."""
    width = rung.grid.width
    bonus: cython.float = rung.effect - 1
    memcpy(free, values, 4 * (width if y < rung.fixed_rows else rung.fixed_columns))
    for x in range(width):
        new, old = free[x], values[x]
        values[x], free[x] = new, new - old + bonus * (_small_part(new) - _small_part(old))


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _add(
    total: cython.p_float, factor: cython.float, row: cython.p_float, count: Py_ssize_t
) -> cython.void:
    for x in range(count):
        total[x] += factor * row[x]


@cython.cfunc
def _row_of(planes: Any, plane: Py_ssize_t) -> cython.p_float:
    if planes is None:
        return cython.NULL
    view: cython.float[::1] = planes[plane].reshape(-1)
    return address(view[0])


@cython.final
@cython.cclass
class Ladder:
    """One plane of all levels, the finest first. The last level is given, and does not move."""

    levels: Any  # keeps what `rungs` point to
    rungs: Rung[40]
    count: Py_ssize_t
    rows: cython.float[:, ::1]

    def __init__(self, levels: Any, plane: Py_ssize_t, plan: Any, fixed: Any) -> None:
        self.levels, self.count = levels, len(levels) - 1
        self.rows = np.zeros((8, levels[0].grid.width + 32), np.float32)
        prices: cython.short[:, :, ::1]
        for index, level in enumerate(levels):
            prices, manner = level.prices, plan.manner(index, plane)
            self.rungs[index] = Rung(
                grid=grid_of(level.grid),
                values=_row_of(level.values, plane),
                slopes=_row_of(level.slopes, plane),
                change=_row_of(level.change, plane),
                prices=address(prices[plane, 0, 0]),
                weights=_row_of(level.weights, plane),
                ease=_row_of(level.ease, plane),
                own_weights=_row_of(level.own_weights, plane),
                drift=_row_of(level.drift, plane),
                pull=_row_of(level.pull, plane),
                own_steps=_row_of(level.own_steps, 0) + PAD,
                steps_stride=level.own_steps.shape[1],
                row_shift=level.row_shift,
                fixed_rows=fixed[0] >> index,
                fixed_columns=fixed[1] >> index,
                gain=level.gains[plane],
                curvature=level.curvatures[plane],
                stiffness=manner.stiffness,
                caution=manner.caution,
                effect=manner.effect,
                markup=manner.markup,
            )

    def restrict(self, index: Py_ssize_t) -> None:
        with cython.nogil:
            self._restrict(self.rungs + index)

    def weigh_error(self) -> None:
        """Turns the error in the finest level's `change` into the slope of its weighted squares."""
        last: Py_ssize_t = 0
        with cython.nogil:
            while self.rungs[last + 1].pull:
                self._restrict(self.rungs + last)
                last += 1
            for index in range(last, -1, -1):
                rung = self.rungs + index
                if index:
                    memset(rung.drift, 0, 4 * rung.grid.size)
                    self._weigh(rung, rung.own_weights, 1 / rung.curvature, rung.pull)
                else:
                    self._weigh(rung, rung.weights, 1, rung.change)

    def run(self, rounds: Any, finest_rounds: Py_ssize_t, fresh: cython.bint) -> None:
        """The finest level takes part in the first `finest_rounds` of `rounds`.

        Its `change` holds an error that the slopes do not know of yet, unless they are `fresh`.
        """
        number: Py_ssize_t
        index: Py_ssize_t
        for number, each in enumerate(rounds):
            settings = Round(each.damping, each.hardness, each.markup, each.anchor)
            with cython.nogil:
                settled: cython.bint = fresh and not number
                skipped: cython.bint = number > finest_rounds
                for site in range(self.rungs[1].grid.size if skipped else 0):
                    # Prolonging and restricting again comes to about this.
                    self.rungs[1].change[site] *= self.rungs[1].curvature
                for index in range(skipped, 0 if settled else self.count - 1):
                    self._restrict(self.rungs + index)
                memset(self.rungs[self.count].change, 0, 4 * self.rungs[self.count].grid.size)
                for index in range(self.count - 1, -1 if number < finest_rounds else 0, -1):
                    self._relax(self.rungs + index, settings, settled)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _restrict(self, rung: cython.pointer[Rung]) -> cython.void:
        parent, room = rung + 1, address(self.rows[0, 0])
        restrict_plane(rung.grid, rung.change, rung.gain, parent.grid, parent.change, room)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _weigh(
        self,
        rung: cython.pointer[Rung],
        weights: cython.p_float,
        scale: cython.float,
        slopes: cython.p_float,
    ) -> cython.void:
        """Of the error in `change`, with the pull of the coarser levels."""
        for y in range(rung.grid.height):
            site, pull = rung.grid.origin + y * rung.grid.stride, self._pull(rung, y)
            slope, error = slopes + site, rung.change + site
            weight = self._widened(rung, weights, y, 5)
            for x in range(rung.grid.width):
                slope[x] = scale * weight[x] * error[x] + pull[x]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _widened(
        self, rung: cython.pointer[Rung], halved: cython.p_float, y: Py_ssize_t, room: Py_ssize_t
    ) -> cython.p_float:
        """Row y of weights that are kept for squares of 2x2 sites. Rows must come in turn."""
        width, row = (rung.grid.width + 1) >> 1, address(self.rows[room, 0])
        source = halved + (y >> 1) * width
        for x in range(0 if y & 1 else width):
            row[2 * x] = row[2 * x + 1] = source[x]
        return row

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _pull(self, rung: cython.pointer[Rung], y: Py_ssize_t) -> cython.p_float:
        parent, row = rung + 1, address(self.rows[2, 0])
        if parent.pull:
            prolong_row(parent.grid, parent.pull, y, rung.gain, address(self.rows[0, 0]), row)
        else:
            memset(row, 0, 4 * rung.grid.width)
        return row

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _relax(
        self, rung: cython.pointer[Rung], settings: Round, settled: cython.bint
    ) -> cython.void:
        """Moves every free value to its best place, given what the coarser scales have just done.

        `change` comes in as the slope that earlier rounds have added to `slopes`, and leaves as
        this round's change to the picture.
        """
        grid, parent, width = rung.grid, rung + 1, rung.grid.width
        inherited, free, tolls = (
            address(self.rows[1, 0]),
            address(self.rows[3, 0]),
            address(self.rows[4, 0]),
        )
        damping: cython.float = settings.damping * rung.caution
        reach: cython.float = 1 / (rung.curvature * damping)
        toll: cython.float = settings.markup * rung.markup * reach / SLOPE_UNIT
        steepness: cython.float = 1 / max(1 - settings.hardness * rung.stiffness / damping, 1e-4)
        curvature: cython.float = rung.curvature
        anchor: cython.float = settings.anchor * curvature
        for x in range(width):
            tolls[x] = toll
        # The loops are short because compilers vectorise only those with few pointers.
        for y in range(grid.height):
            site = grid.origin + y * grid.stride
            value, slope, moved = rung.values + site, rung.slopes + site, rung.change + site
            prolong_row(
                parent.grid, parent.change, y, rung.gain, address(self.rows[0, 0]), inherited
            )
            if settled:
                _start_stage(rung.effect, value, slope, moved, width)
            if not rung.weights:
                for x in range(width):
                    slope[x] += moved[x]
                    free[x] = slope[x] + curvature * inherited[x]
                _aim(rung.effect, reach, value, free, width)
                _settle(free, tolls, rung.prices + site, rung.grid.size, steepness, width)
                _take(rung, y, value, free)
                _add(slope, anchor, free, width)
                for x in range(width):
                    moved[x] = inherited[x] + free[x]
                continue

            weight, pull = self._widened(rung, rung.weights, y, 5), self._pull(rung, y)
            ease = self._widened(rung, rung.ease, y, 6)
            own_step = rung.own_steps + (y >> rung.row_shift) * rung.steps_stride
            if rung.pull:
                _add(rung.drift + site, 1 / curvature, moved, width)
            for x in range(width):
                slope[x] += weight[x] * moved[x]
            for x in range(width):
                free[x] = slope[x] + curvature * (pull[x] + weight[x] * inherited[x])
            for x in range(width):
                inverse: cython.float = real(1) / own_step[x]
                free[x] *= ease[x] * inverse
                tolls[x] = toll * ease[x] * inverse * inverse
            _aim(rung.effect, reach, value, free, width)
            _settle(free, tolls, rung.prices + site, rung.grid.size, steepness, width)
            _take(rung, y, value, free)
            for x in range(width):
                move: cython.float = own_step[x] * free[x]
                slope[x] += anchor * weight[x] * move
                moved[x] = inherited[x] + move
            if rung.pull:  # the error here has drifted by the earlier rounds, and moves by this one
                own_weight = self._widened(rung, rung.own_weights, y, 7)
                drift, passed = rung.drift + site, rung.pull + site
                for x in range(width):
                    passed[x] = own_weight[x] * (drift[x] + moved[x]) + pull[x]
