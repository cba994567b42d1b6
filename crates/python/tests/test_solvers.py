"""The solvers, against dense least squares."""

import numpy as np
import pytest
import scipy.sparse

import lithoray

A = scipy.sparse.random(1500, 40, density=0.1, format="csr", random_state=1)
B = np.random.default_rng(2).normal(size=(1500, 11))


def exact(b: np.ndarray, damping: float, a: np.ndarray | None = None) -> np.ndarray:
    a = A.toarray() if a is None else a
    return np.linalg.solve(a.T @ a + damping**2 * np.eye(a.shape[1]), a.T @ b)


@pytest.mark.parametrize("method", ["lsqr", "cgls", "lanczos", "sirt", "art"])
def test_each_method_finds_the_damped_minimum(method: str) -> None:
    solution = lithoray.solve(A, B[:, 0], damping=3, method=method, tolerance=1e-10, iterations=50_000)
    np.testing.assert_allclose(solution.x, exact(B[:, 0], 3), atol=1e-7)
    assert solution.converged is True and 0 < solution.iterations < 50_000
    assert solution.residual_norm == pytest.approx(np.linalg.norm(A @ solution.x - B[:, 0]))


@pytest.mark.parametrize("method", ["lsqr", "cgls", "lanczos", "sirt", "art"])
def test_each_method_solves_a_consistent_system_without_damping(method: str) -> None:
    x = np.arange(40.0)
    np.testing.assert_allclose(lithoray.solve(A, A @ x, method=method, tolerance=1e-11).x, x, atol=1e-6)
    assert lithoray.solve(A, A @ x, method=method, x0=x).iterations <= 1


@pytest.mark.parametrize("method", ["lsqr", "cgls", "lanczos"])
def test_many_problems_are_solved_at_once(method: str) -> None:
    dampings = np.arange(11.0)
    for b, damping in [(B, 2.0), (B[:, 0], dampings), (B, dampings)]:
        solution = lithoray.solve(A, b, damping=damping, method=method, tolerance=1e-12)
        each = zip(np.broadcast_to(b.T, (11, 1500)), np.broadcast_to(damping, 11), strict=True)
        np.testing.assert_allclose(solution.x.T, [exact(*problem) for problem in each], atol=1e-9)
        assert solution.converged.tolist() == [True] * 11


def test_any_kind_of_matrix_will_do_and_is_left_as_it_was() -> None:
    dense = np.array([[0, 3], [1, 2], [0, 0]])
    untidy = scipy.sparse.csr_matrix(([1.0, 2.0, 2.0, 1.0], [1, 1, 1, 0], [0, 2, 4, 4]), shape=(3, 2))
    for matrix in (dense, dense.tolist(), untidy, scipy.sparse.coo_array(dense), scipy.sparse.csc_matrix(dense)):
        np.testing.assert_allclose(lithoray.solve(matrix, [3, 4, 5]).x, [2, 1])
    assert untidy.indices.tolist() == [1, 1, 1, 0]


def test_the_limit_on_iterations_is_a_warning() -> None:
    with pytest.warns(lithoray.LithorayWarning, match="limit of 2 iterations"):
        solution = lithoray.solve(A, B[:, 0], iterations=2)
    assert (solution.iterations, solution.converged) == (2, False)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"b": [1, 2]}, "has 2 values, but the matrix has 1500 rows"),
        ({"b": B * np.nan}, "not finite"),
        ({"b": B * 1j}, "must be real"),
        ({"matrix": A * np.inf}, "not finite"),
        ({"matrix": np.zeros((1500, 0))}, "at least one row and column"),
        ({"damping": -1}, "damping: must be a number of 0 or more"),
        ({"damping": [1, 2]}, "11 columns, but there are 2 dampings"),
        ({"x0": [0]}, "has 1 values, but the matrix has 40 columns"),
        ({"method": "gmres"}, "expected one of lsqr"),
        ({"method": "art", "damping": 1, "x0": np.ones(40)}, "must start from 0"),
    ],
)
def test_bad_input_is_refused(changes: dict[str, object], cause: str) -> None:
    with pytest.raises(lithoray.InputError, match=cause):
        lithoray.solve(**{"matrix": A, "b": B} | changes)
