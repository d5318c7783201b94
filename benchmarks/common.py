"""What the benchmarks share: the images, PSNR, timing and tables."""

import math
import statistics
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from training.corpus import corpus as corpus
from training.corpus import load as load

ROOT = Path(__file__).resolve().parent.parent
RESULTS = ROOT / "benchmarks" / "results"
MODES = {"grey": "L", "colour": "RGB"}


def psnr(reference: ArrayLike, result: ArrayLike, peak: float = 255) -> float:
    error = np.mean((np.asarray(reference, np.float64) - np.asarray(result)) ** 2)
    return 10 * math.log10(peak**2 / error) if error else math.inf


def median_seconds(jobs: Mapping[str, Callable[[], object]], runs: int) -> dict[str, float]:
    """Runs the jobs in turn, `runs` times over, so that a slow moment hits them all alike."""
    seconds: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(runs):
        for name, job in jobs.items():
            start = time.perf_counter()
            job()
            seconds[name].append(time.perf_counter() - start)
    return {name: statistics.median(times) for name, times in seconds.items()}


def markdown_table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [head, ["---"] * len(head), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
