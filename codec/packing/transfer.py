"""Streams the planned variables through their coders, and checks a finished file."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from ..errors import VerifyError
from ..machine.progress import Progress
from ..samples.types import Samples
from .chunking import Shape, chunks_for, regions
from .plans import Plan
from .sources import Tree, Variable

Store = Callable[[Plan, Shape, bytes], object]
"""Takes a chunk's first index, and its bytes."""


def transfer(
    tree: Tree,
    plans: Mapping[Variable, Plan],
    ordinary: Callable[[Samples], bytes],
    store: Store,
    threads: int,
    progress: Progress,
) -> None:
    """Only this thread touches the files. It is at most two chunks ahead of each other one."""

    def coded(plan: Plan, samples: Samples) -> tuple[bytes, float]:
        chunk = _padded(samples, plan, tree)
        own = tuple(map(slice, samples.shape))
        return plan.coded(chunk, own) if plan.configuration else (ordinary(chunk), 0)

    total, done = sum(math.prod(variable.shape) for variable in plans), 0
    waiting: deque[tuple[Plan, Shape, int, Future[tuple[bytes, float]]]] = deque()

    def finish_one() -> None:
        nonlocal done
        plan, origin, size, future = waiting.popleft()
        data, error = future.result()
        store(plan, origin, data)
        plan.stored_bytes += len(data)
        plan.greatest_error = max(plan.greatest_error, error)
        progress((done := done + size) / total)

    pool = ThreadPoolExecutor(threads)
    try:
        for plan in plans.values():
            for origin, samples in _chunks(plan):
                waiting.append((plan, origin, samples.size, pool.submit(coded, plan, samples)))
                if len(waiting) > 2 * threads:
                    finish_one()
        while waiting:
            finish_one()
    finally:
        pool.shutdown(cancel_futures=True)


def _chunks(plan: Plan) -> Iterator[tuple[Shape, Samples]]:
    for place, slab in plan.slabs():
        for region in regions(slab.shape, plan.chunks):
            origin = tuple(a.start + b.start for a, b in zip(place, region, strict=True))
            yield origin, slab[region].astype(plan.variable.dtype)


def _padded(samples: Samples, plan: Plan, tree: Tree) -> Samples:
    """The last samples repeated cost least. But where a variable can grow, padding will show."""
    variable = plan.variable
    widths = [(0, side - length) for side, length in zip(plan.chunks, samples.shape, strict=True)]
    maxshape = getattr(variable.array, "maxshape", variable.shape)
    if maxshape == variable.shape and tree.unlimited.isdisjoint(variable.dimensions or ()):
        return np.pad(samples, widths, "edge")
    chunk = np.full(plan.chunks, variable.fill or 0, samples.dtype)
    chunk[tuple(map(slice, samples.shape))] = samples
    return chunk


def verify(tree: Tree, plans: Mapping[Variable, Plan], written: Tree, progress: Progress) -> None:
    """What is not in the output was named as it was left out."""
    copies = {each.path: each for each in written.variables}
    for count, variable in enumerate(tree.variables):
        plan, copy = plans.get(variable), copies.get(variable.path)
        if plan and not copy:
            raise VerifyError(f"the output lacks {variable.path}")
        if not copy or variable.array.shape is None:
            continue
        for region in regions(variable.shape, plan.slab if plan else chunks_for(variable.shape)):
            original, result = variable.read(region), copy.read(region)
            if plan:
                parts = regions(original.shape, plan.chunks)
                holds = all(plan.error_of(original[x], result[x]) is not None for x in parts)
            else:  # As text, since NaN equals nothing, and the elements may be arrays.
                holds = repr(original.tolist()) == repr(result.astype(original.dtype).tolist())
            if not holds:
                raise VerifyError(f"{variable.path} does not come back from the output as it must")
        progress((count + 1) / len(tree.variables))
