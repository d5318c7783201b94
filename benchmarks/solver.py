"""The multigrid solver beside SciPy's splu and PyAMG, and its time as the image grows.

python -m benchmarks.solver [--largest 4096] [--runs 5]
"""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pyamg
from numpy.typing import NDArray
from pdec.pde.equation import Equation, Mask
from pdec.pde.solver import reconstruct
from PIL import Image
from scipy import sparse
from scipy.sparse.linalg import splu

from .common import ROOT, markdown_table, median_seconds

Vector = NDArray[Any]

EQUATIONS = (Equation("homogeneous"), Equation("stationary", 3))
HALF_A_GREY_LEVEL = 0.5


def problem(side: int, density: float) -> tuple[Mask, Vector]:
    with Image.open(ROOT / "samples" / "astronaut.png") as image:
        grey = np.asarray(image.convert("L").resize((side, side)), np.float32)
    mask = np.random.default_rng(0).random(grey.shape) < density
    return mask, grey[mask]


def linear_system(mask: Mask, values: Vector, shift: float) -> tuple[Any, Vector]:
    """For the pixels off the mask."""
    side, kept = len(mask), mask.ravel()
    difference = sparse.eye(side - 1, side, 1) - sparse.eye(side - 1, side)
    line = difference.T @ difference
    rows = (sparse.kronsum(line, line) + shift * sparse.eye(mask.size)).tocsr()[~kept]
    return rows[:, ~kept], -rows[:, kept] @ values


def by_pyamg(matrix: Any, source: Vector, tolerance: float) -> Vector:
    return pyamg.ruge_stuben_solver(matrix).solve(source, tol=tolerance, accel="cg")


def beside_rivals(equation: Equation, runs: int) -> list[list[str]]:
    """The rivals are handed their matrix; pdec's time includes all its setup."""
    mask, values = problem(512, 0.1)
    matrix, source = linear_system(mask, values, equation.shift)
    columns = matrix.tocsc()
    exact = splu(columns).solve(source)
    loosest = next(
        tolerance
        for tolerance in np.logspace(-2, -8, 13)
        if np.abs(by_pyamg(matrix, source, tolerance) - exact).max() <= HALF_A_GREY_LEVEL
    )
    symmetric = {"permc_spec": "MMD_AT_PLUS_A", "options": {"SymmetricMode": True}}
    jobs: dict[str, Callable[[], Vector]] = {
        "pdec": lambda: reconstruct(mask, values, equation)[~mask],
        "splu": lambda: splu(columns).solve(source),
        "splu, symmetric ordering": lambda: splu(columns, **symmetric).solve(source),
        "PyAMG, Ruge-Stuben with CG": lambda: by_pyamg(matrix, source, loosest),
    }
    seconds = median_seconds(jobs, runs)
    return [
        [
            equation.pde,
            name,
            f"{1000 * seconds[name]:.0f}",
            f"{seconds[name] / seconds['pdec']:.0f}",
            f"{np.abs(job() - exact).max():.3f}",
        ]
        for name, job in jobs.items()
    ]


def as_it_grows(equation: Equation, density: float, sides: list[int], runs: int) -> list[str]:
    jobs = {str(side): partial(reconstruct, *problem(side, density), equation) for side in sides}
    seconds = median_seconds(jobs, runs)
    each = [f"{1e9 * seconds[str(side)] / side**2:.0f}" for side in sides]
    return [equation.pde, f"{density:.1%}", *each]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--largest", type=int, default=4096)
    parser.add_argument("--runs", type=int, default=5)
    arguments = parser.parse_args()
    sides = [side for side in (512, 1024, 2048, 4096) if side <= arguments.largest]
    rivals = markdown_table(
        ["PDE", "solver", "ms", "times pdec's", "worst error, grey levels"],
        [row for equation in EQUATIONS for row in beside_rivals(equation, arguments.runs)],
    )
    growth = markdown_table(
        ["PDE", "density", *(f"{side}x{side}" for side in sides)],
        [
            as_it_grows(equation, density, sides, arguments.runs)
            for equation in EQUATIONS
            for density in (0.1, 0.005)
        ],
    )
    report = f"512x512, 10% of the pixels:\n\n{rivals}\n\nNanoseconds a pixel:\n\n{growth}\n"
    print(report)


if __name__ == "__main__":
    main()
