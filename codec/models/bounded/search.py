"""The cascade's search, for errors that count by how near they come to a bound."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...machine.progress import Progress
from ...machine.workers import Workers
from ...samples.geometry import Geometry, Pixels, Visible
from ..cascade.header import build_short_header
from ..cascade.search.descent import Search
from ..cascade.search.efforts import PLANS, ByLevel, SearchPlan
from ..cascade.search.encoder import Encoder
from ..cascade.search.filters import blur, halve
from ..cascade.search.tables_kernel import load_tables
from ..cascade.search.windows import WindowedSearch
from ..cascade.search.writer import Writer

# These were set by trials on the benchmark's fields.
RATES, STEPS = (0.02, 0.1, 0.5), (8.0, 6.1, 4.75)
"""The step in bounds, by the bits a sample that are forecast. Rare outliers make a long one pay."""
COARSE_RATE = 0.03
"""Below it the finest scale would stay nearly empty, and is not searched: that halves the time."""
LEAST_SHARE_BEYOND = 0.002
"""With fewer samples beyond the bound, corrections alone do as well."""
PRICE_FACTORS = (0.65, 1.0, 1.25)
"""On the search's own, from the finest scale up: peaks pass the bound, and broad errors seldom."""
CALM_WEIGHT, PEAK_WEIGHT = 0.65, 4.3
"""Of a small error, and further of one at the bound. One far beyond is corrected in any case."""


class Care(NamedTuple):
    """What is spent on a pass."""

    effort: int
    fineness: float
    """Divides the step."""
    patience: float
    """A factor on the search's refreshes."""


class BoundedSearch(Search):
    def __init__(self, bound: float, *arguments: Any) -> None:
        """`bound` is in steps."""
        super().__init__(*arguments)
        self.bound = bound

    def amend_objective(self, refresh: int) -> None:
        if refresh % 2 == 0 or refresh == self.plan.refreshes - 1:
            return
        sizes = np.abs(self.errors()) / np.float32(self.bound)
        weights = halve(
            CALM_WEIGHT + PEAK_WEIGHT * np.minimum(sizes, 1) ** 3 / np.maximum(sizes, 1) ** 2
        )
        weights *= np.sqrt(blur(weights))  # among large errors, any is likelier to pass the bound
        for earlier in self.objective.weights:
            weights = (weights + earlier) / 2
        self.set_objective(self.objective._replace(weights=[weights]))


def code_residual(
    residual: Pixels,
    visible: Visible,
    zero: int,
    limits: tuple[int, int],
    bound: int,
    care: Care,
    workers: Workers,
    progress: Progress,
) -> bytes:
    """A `CASC` payload whose offset is `zero`. What lies beyond `limits` will be clipped."""
    if np.mean(np.abs(residual.astype(np.int32) - zero) > bound) < LEAST_SHARE_BEYOND:
        return b""
    encoder = Encoder(residual, visible, workers)
    encoder.base_header = encoder.base_header._replace(
        offset=zero, least=limits[0], greatest=limits[1]
    )
    rate = 8 * encoder.forecast().payload_bytes(np.array([STEPS[1] * bound]))[0] / residual.size
    step = float(np.interp(np.log(rate + 1e-9), np.log(RATES), STEPS)) * bound / care.fineness
    header, geometry = encoder.header(step, care.effort), Geometry.of(residual)
    tables, searched = load_tables(header.tables), 0.0

    def advance(pixels: float) -> None:
        nonlocal searched
        searched += pixels
        progress(min(searched / (geometry.height * geometry.width), 1))

    new_search = partial(BoundedSearch, bound / header.step())
    search = WindowedSearch(
        header, geometry, tables, _plan(care), False, workers, advance, new_search
    )
    if rate < COARSE_RATE and min(residual.shape[:2]) > 1:
        seen = None if visible is None else visible[::2, ::2]
        empty = np.zeros((geometry.channels, geometry.height, geometry.width), np.int16)
        values = [empty, *search.values(_halved(residual), seen, first=1)]
    else:
        values = search.values(residual, visible)
    if not any(each.any() for each in values):
        return b""
    return build_short_header(header) + Writer(header, geometry, tables, values, workers).streams()


def _halved(levels: Pixels) -> Pixels:
    """With a little sharpening, against the blur of enlarging it again."""
    plane = levels.astype(np.int32)
    for _ in range(2):
        rows = np.pad(plane, ((1, 1 + len(plane) % 2), (0, 0), (0, 0)), "edge")
        sums = 5 * (rows[1:-2:2] + rows[2:-1:2]) - rows[:-3:2] - rows[3::2]
        plane = (sums + 4 >> 3).swapaxes(0, 1)
    return plane.clip(0, np.iinfo(np.uint16).max).astype(np.uint16, order="C")


def _plan(care: Care) -> SearchPlan:
    plan = PLANS[care.effort]
    prices = plan.schedule.levels["price_factor"]
    finest, second, coarser = np.multiply(prices[:3], PRICE_FACTORS).tolist()
    levels = plan.schedule.levels | {
        "price_factor": ByLevel(finest, second, coarser, prices.colour)
    }
    return plan._replace(
        schedule=plan.schedule._replace(levels=levels),
        refreshes=round(care.patience * plan.refreshes),
    )
