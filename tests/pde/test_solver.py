import doctest

import numpy as np
import pytest
from direct_solve import direct_solve
from pdec.models.single_mask.least_squares import fit_values
from pdec.pde import solver
from pdec.pde.equation import ALPHA_RANGE, DT_RANGE, MAX_STEPS, Equation
from pdec.pde.march_kernel import March
from pdec.pde.solver import implicit_step, reconstruct
from scipy.special import erfc

ACCURACY = 1e-4  # of the largest value; the format allows 1 / 2048
EQUATIONS = [
    Equation("homogeneous"),
    Equation("stationary", 3),
    Equation("stationary", 5000),
    Equation("parabolic", 8, 0.1, 40),
    Equation("parabolic", 30, 10, 7),
]
EXTREMES = [
    Equation("parabolic", alpha, dt, MAX_STEPS)
    for alpha, dt in [*zip(ALPHA_RANGE, DT_RANGE, strict=True), (3, 0.5)]
]


def problem(shape, density):
    random = np.random.default_rng(1)
    mask = random.random(shape) < density
    mask.flat[random.integers(mask.size)] = True
    return mask, random.uniform(0.1, 1, mask.sum())


def assert_matches_scipy(mask, values, equation):
    exact = direct_solve(mask, values, equation.shift, equation.steps)
    assert np.abs(reconstruct(mask, values, equation) - exact).max() < ACCURACY


@pytest.mark.parametrize("equation", EQUATIONS)
@pytest.mark.parametrize("density", [0, 0.005, 0.1, 1], ids=["one", "sparse", "tenth", "all"])
@pytest.mark.parametrize(
    "shape", [(1, 1), (2, 2), (1, 301), (301, 1), (3, 200), (65, 47), (32, 64)]
)
def test_agrees_with_a_direct_solve(shape, density, equation):
    assert_matches_scipy(*problem(shape, density), equation)


@pytest.mark.parametrize("equation", EXTREMES)
def test_errors_do_not_add_up_over_the_most_steps(equation):
    assert_matches_scipy(*problem((17, 200), 0.003), equation)


def test_the_portable_build_is_as_accurate(monkeypatch):
    monkeypatch.setenv("PDEC_SIMD", "portable")
    for equation in EQUATIONS:
        assert_matches_scipy(*problem((65, 47), 0.02), equation)


@pytest.mark.parametrize("shape", [(1, 20000), (257, 513)])
def test_homogeneous_diffusion_between_two_walls_is_a_ramp(shape):
    mask = np.zeros(shape, bool)
    mask[:, [0, -1]] = True
    u = reconstruct(mask, np.tile([0, 1], shape[0]), Equation("homogeneous"))
    assert np.abs(u - np.linspace(0, 1, shape[1])).max() < ACCURACY


def test_homogeneous_diffusion_restores_a_saddle_from_its_rim():
    y, x = np.mgrid[-1:1:201j, -1:1:201j]
    saddle, rim = x * x - y * y, np.maximum(abs(x), abs(y)) > 0.999
    assert np.abs(reconstruct(rim, saddle[rim], Equation("homogeneous")) - saddle).max() < ACCURACY


@pytest.mark.parametrize("alpha", [0.5, 3, 400])
def test_the_stationary_solution_decays_from_a_wall_as_cosh(alpha):
    mask = np.zeros((9, 60), bool)
    mask[:, 0] = True
    profile = np.cosh(np.arccosh(1 + 0.5 / alpha) * (59.5 - np.arange(60)))
    u = reconstruct(mask, np.ones(9), Equation("stationary", alpha))
    assert np.abs(u - profile / profile[0]).max() < ACCURACY


def test_the_parabolic_solution_follows_the_heat_equation():
    mask = np.arange(400)[None] == 0
    u = reconstruct(mask, np.ones(1), Equation("parabolic", alpha=10, dt=0.1, steps=400))
    assert np.abs(u[0] - erfc(np.arange(400) / (2 * np.sqrt(400)))).max() < 1e-3


def test_a_step_without_a_mask_damps_a_cosine_by_its_eigenvalue():
    wave = np.tile(np.cos(np.pi * 5 * (np.arange(50) + 0.5) / 50), (7, 1)).astype(np.float32)
    damped = implicit_step(wave, np.zeros(wave.shape, bool), wave, shift=0.25)
    assert np.abs(damped - wave / (1 + 4 * (2 - 2 * np.cos(np.pi / 10)))).max() < ACCURACY


@pytest.mark.parametrize("density", [0.0001, 0.005, 0.1])
@pytest.mark.parametrize("side", [200, 769])
def test_iterations_depend_on_neither_size_nor_density(side, density):
    mask, values = problem((side, side), density)
    march = March(mask, values, 0, start=np.zeros(mask.shape), size=1)
    next(march)
    assert march.iterations <= 11


@pytest.mark.parametrize("equation", [EQUATIONS[0], EQUATIONS[1], Equation("parabolic", 8, 0.1, 6)])
def test_fitted_values_reach_the_least_squares_optimum(equation):
    mask, _ = problem((20, 23), 0.08)
    image = np.add.outer(np.sin(np.arange(20) / 2), np.arange(23) > 9).astype(np.float32)
    units = np.eye(mask.sum())
    basis = np.array([direct_solve(mask, u, equation.shift, equation.steps).ravel() for u in units])
    least = np.linalg.lstsq(basis.T, image.ravel())[1][0]
    fitted = fit_values(image, mask, equation, lambda fraction: None)
    assert np.sum((fitted @ basis - image.ravel()) ** 2) < 1.005 * least


def test_the_docstring():
    result = doctest.testmod(solver)
    assert result.attempted and not result.failed
