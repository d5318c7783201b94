# cython: infer_types=True
# mypy: disable-error-code="valid-type, index, attr-defined"
# pdec: also built for AVX2
"""Improves one plane's values on a linear model of the decoder: prolongation alone."""

from typing import Any

import cython
import numpy as np
from cython import Py_ssize_t, address, cast
from cython.cimports.codec.models.cascade.search.floats import (
    GRADIENT_UNIT,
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
LevelPlane = cython.struct(
    grid=site_grid,
    values=cython.p_float,
    gradients=cython.p_float,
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
    hardness=cython.float,
    damping=cython.float,
    diffusion_gain=cython.float,
    price_factor=cython.float,
)

# Room for one row of each of these.
Scratch = cython.struct(
    transfer=cython.p_float,  # for `prolong_row` and `restrict_plane` themselves
    inherited=cython.p_float,  # the parent's change, prolonged
    pull=cython.p_float,  # the parent's pull, prolonged
    free=cython.p_float,  # in turn the gradient, the best values, and the change that they make
    thresholds=cython.p_float,  # how far a unit of price draws a value towards 0
    weights=cython.p_float,  # these three are the level's, with a number for each site
    ease=cython.p_float,
    own_weights=cython.p_float,
)

RoundSettings = cython.struct(
    damping=cython.float, hardness=cython.float, price_factor=cython.float, anchor=cython.float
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
    thresholds: cython.p_float,
    prices: cython.p_short,
    apart: Py_ssize_t,
    steepness: cython.float,
    count: Py_ssize_t,
) -> cython.void:
    """Moves each of `free`, where the error would be least, to where error and price are."""
    for x in range(count):
        up, down = free[x] - thresholds[x] * prices[x], -free[x] - thresholds[x] * prices[apart + x]
        side = copysignf(1, up - down)
        first = share(
            (real(0.5) * (up + down + fabsf(up - down) - real(1))) * steepness + real(0.5)
        )
        beyond: cython.float = positive(
            side * free[x] - thresholds[x] * prices[2 * apart + x] - real(1)
        )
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
    diffusion_gain: cython.float,
    values: cython.p_float,
    gradients: cython.p_float,
    moved: cython.p_float,
    count: Py_ssize_t,
) -> cython.void:
    """A refresh gives gradients along the values; rounds want those along the picture."""
    for x in range(count):
        gradients[x] /= real(1) + (diffusion_gain - real(1)) * _smallness(values[x])
        moved[x] = 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _newton_step(
    diffusion_gain: cython.float,
    reach: cython.float,
    values: cython.p_float,
    free: cython.p_float,
    count: Py_ssize_t,
) -> cython.void:
    """Turns gradients in `free` into the values at which the error would be least."""
    large: cython.float = reach * diffusion_gain * diffusion_gain
    extra: cython.float = reach * diffusion_gain - large
    for x in range(count):
        free[x] = values[x] - (large + extra * _smallness(values[x])) * free[x]


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _take(
    level: cython.pointer[LevelPlane], y: Py_ssize_t, values: cython.p_float, free: cython.p_float
) -> cython.void:
    """Takes the values in `free`, but for fixed ones, and leaves there the picture's change."""
    width = level.grid.width
    bonus: cython.float = level.diffusion_gain - 1
    memcpy(free, values, 4 * (width if y < level.fixed_rows else level.fixed_columns))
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
class Relaxation:
    """One plane of all levels, the finest first. The last level is given, and does not move."""

    levels: Any  # keeps what `planes` point to
    planes: LevelPlane[40]
    count: Py_ssize_t
    rows: Any  # keeps what `scratch` points to
    scratch: Scratch

    def __init__(self, levels: Any, plane: Py_ssize_t, plan: Any, fixed: Any) -> None:
        self.levels, self.count = levels, len(levels) - 1
        self.rows = rows = np.zeros((8, levels[0].grid.width + 32), np.float32)
        self.scratch = Scratch(
            _row_of(rows, 0),
            _row_of(rows, 1),
            _row_of(rows, 2),
            _row_of(rows, 3),
            _row_of(rows, 4),
            _row_of(rows, 5),
            _row_of(rows, 6),
            _row_of(rows, 7),
        )
        prices: cython.short[:, :, ::1]
        for index, level in enumerate(levels):
            prices, own = level.prices, plan.level_settings(index, plane)
            self.planes[index] = LevelPlane(
                grid=grid_of(level.grid),
                values=_row_of(level.values, plane),
                gradients=_row_of(level.gradients, plane),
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
                hardness=own.hardness,
                damping=own.damping,
                diffusion_gain=own.diffusion_gain,
                price_factor=own.price_factor,
            )

    def restrict(self, index: Py_ssize_t) -> None:
        with cython.nogil:
            self._restrict(self.planes + index)

    def weigh_error(self) -> None:
        """Turns the finest level's `change`, an error, into the gradient of its weighted square."""
        last: Py_ssize_t = 0
        with cython.nogil:
            while self.planes[last + 1].pull:
                self._restrict(self.planes + last)
                last += 1
            for index in range(last, -1, -1):
                level = self.planes + index
                if index:
                    memset(level.drift, 0, 4 * level.grid.size)
                    self._weigh(level, level.own_weights, 1 / level.curvature, level.pull)
                else:
                    self._weigh(level, level.weights, 1, level.change)

    def run(self, rounds: Any, finest_rounds: Py_ssize_t, fresh: cython.bint) -> None:
        """The finest level takes part in the first `finest_rounds` of `rounds`.

        Its `change` holds an error that the gradients do not know of yet, unless they are `fresh`.
        """
        number: Py_ssize_t
        index: Py_ssize_t
        for number, each in enumerate(rounds):
            settings = RoundSettings(each.damping, each.hardness, each.price_factor, each.anchor)
            with cython.nogil:
                settled: cython.bint = fresh and not number
                skipped: cython.bint = number > finest_rounds
                for site in range(self.planes[1].grid.size if skipped else 0):
                    # Prolonging and restricting again comes to about this.
                    self.planes[1].change[site] *= self.planes[1].curvature
                for index in range(skipped, 0 if settled else self.count - 1):
                    self._restrict(self.planes + index)
                memset(self.planes[self.count].change, 0, 4 * self.planes[self.count].grid.size)
                for index in range(self.count - 1, -1 if number < finest_rounds else 0, -1):
                    self._relax(self.planes + index, settings, settled)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _restrict(self, level: cython.pointer[LevelPlane]) -> cython.void:
        parent, room = level + 1, self.scratch.transfer
        restrict_plane(level.grid, level.change, level.gain, parent.grid, parent.change, room)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _weigh(
        self,
        level: cython.pointer[LevelPlane],
        weights: cython.p_float,
        scale: cython.float,
        gradients: cython.p_float,
    ) -> cython.void:
        """Of the error in `change`, with the pull of the coarser levels."""
        for y in range(level.grid.height):
            site, pull = level.grid.origin + y * level.grid.stride, self._pull(level, y)
            gradient, error = gradients + site, level.change + site
            weight = self._widened(level, weights, y, self.scratch.weights)
            for x in range(level.grid.width):
                gradient[x] = scale * weight[x] * error[x] + pull[x]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _widened(
        self,
        level: cython.pointer[LevelPlane],
        halved: cython.p_float,
        y: Py_ssize_t,
        row: cython.p_float,
    ) -> cython.p_float:
        """Row y of weights that are kept for squares of 2x2 sites. Rows must come in turn."""
        width = (level.grid.width + 1) >> 1
        source = halved + (y >> 1) * width
        for x in range(0 if y & 1 else width):
            row[2 * x] = row[2 * x + 1] = source[x]
        return row

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _pull(self, level: cython.pointer[LevelPlane], y: Py_ssize_t) -> cython.p_float:
        parent, row = level + 1, self.scratch.pull
        if parent.pull:
            prolong_row(parent.grid, parent.pull, y, level.gain, self.scratch.transfer, row)
        else:
            memset(row, 0, 4 * level.grid.width)
        return row

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _relax(
        self, level: cython.pointer[LevelPlane], settings: RoundSettings, settled: cython.bint
    ) -> cython.void:
        """Moves every free value to its best place, given what the coarser scales have just done.

        `change` comes in as what earlier rounds have added to `gradients`, and leaves as
        this round's change to the picture.
        """
        grid, parent, width = level.grid, level + 1, level.grid.width
        inherited, free, thresholds = (
            self.scratch.inherited,
            self.scratch.free,
            self.scratch.thresholds,
        )
        damping: cython.float = settings.damping * level.damping
        reach: cython.float = 1 / (level.curvature * damping)
        threshold: cython.float = settings.price_factor * level.price_factor * reach / GRADIENT_UNIT
        steepness: cython.float = 1 / max(1 - settings.hardness * level.hardness / damping, 1e-4)
        curvature: cython.float = level.curvature
        anchor: cython.float = settings.anchor * curvature
        for x in range(width):
            thresholds[x] = threshold
        # The loops are short because compilers vectorise only those with few pointers.
        for y in range(grid.height):
            site = grid.origin + y * grid.stride
            value, gradient, moved = (
                level.values + site,
                level.gradients + site,
                level.change + site,
            )
            prolong_row(parent.grid, parent.change, y, level.gain, self.scratch.transfer, inherited)
            if settled:
                _start_stage(level.diffusion_gain, value, gradient, moved, width)
            if not level.weights:
                for x in range(width):
                    gradient[x] += moved[x]
                    free[x] = gradient[x] + curvature * inherited[x]
                _newton_step(level.diffusion_gain, reach, value, free, width)
                _settle(free, thresholds, level.prices + site, level.grid.size, steepness, width)
                _take(level, y, value, free)
                _add(gradient, anchor, free, width)
                for x in range(width):
                    moved[x] = inherited[x] + free[x]
                continue

            weight, pull = (
                self._widened(level, level.weights, y, self.scratch.weights),
                self._pull(level, y),
            )
            ease = self._widened(level, level.ease, y, self.scratch.ease)
            own_step = level.own_steps + (y >> level.row_shift) * level.steps_stride
            if level.pull:
                _add(level.drift + site, 1 / curvature, moved, width)
            for x in range(width):
                gradient[x] += weight[x] * moved[x]
            for x in range(width):
                free[x] = gradient[x] + curvature * (pull[x] + weight[x] * inherited[x])
            for x in range(width):
                inverse: cython.float = real(1) / own_step[x]
                free[x] *= ease[x] * inverse
                thresholds[x] = threshold * ease[x] * inverse * inverse
            _newton_step(level.diffusion_gain, reach, value, free, width)
            _settle(free, thresholds, level.prices + site, level.grid.size, steepness, width)
            _take(level, y, value, free)
            for x in range(width):
                move: cython.float = own_step[x] * free[x]
                gradient[x] += anchor * weight[x] * move
                moved[x] = inherited[x] + move
            # The error here has drifted by the earlier rounds, and moves by this one.
            if level.pull:
                own_weight = self._widened(level, level.own_weights, y, self.scratch.own_weights)
                drift, passed = level.drift + site, level.pull + site
                for x in range(width):
                    passed[x] = own_weight[x] * (drift[x] + moved[x]) + pull[x]
