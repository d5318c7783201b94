"""The inpainting problems as sparse matrices, solved by SciPy in double precision."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu


def _second_difference(size):
    first = sparse.eye(size - 1, size, 1) - sparse.eye(size - 1, size) if size > 1 else None
    return sparse.csr_matrix((1, 1)) if first is None else first.T @ first


def direct_solve(mask, values, shift, steps=1):
    kept = mask.ravel()
    u = np.zeros(mask.size)
    u[kept] = values
    if not kept.all():
        operator = sparse.kronsum(*map(_second_difference, mask.shape[::-1]))
        rows = (operator + shift * sparse.eye(mask.size)).tocsr()[~kept]
        solve, inflow = splu(rows[:, ~kept].tocsc()).solve, -rows[:, kept] @ u[kept]
        for _ in range(steps):
            u[~kept] = solve(shift * u[~kept] + inflow)
    return u.reshape(mask.shape)
