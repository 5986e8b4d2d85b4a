"""The shared solver, against linear regression."""

import casadi as ca
import numpy as np
import pytest
from scipy.stats import linregress

from sagmpc import SolverError
from sagmpc.survey.least_squares import solve

X = np.arange(6.0)
Y = np.array([1.1, 2.9, 5.2, 6.8, 9.1, 11.3])


def test_errors_are_those_of_linear_regression():
    line = ca.SX.sym("line", 2)
    found = solve(line, line[0] * ca.DM(X) + line[1] - ca.DM(Y), [0, 0], what="a line")
    known = linregress(X, Y)
    assert found.values == pytest.approx([known.slope, known.intercept])
    assert found.standard_errors == pytest.approx([known.stderr, known.intercept_stderr])
    assert found.errors_of([X.mean(), 1]) == pytest.approx([found.deviation / 6**0.5])
    assert found.correlation[0, 1] == pytest.approx(-X.mean() / np.sqrt(np.mean(X**2)))
    assert found.coverage() == pytest.approx(2.776, abs=1e-3)


def test_flat_directions_and_bounds_are_told_apart():
    x = ca.MX.sym("x", 4)
    residuals = ca.vertcat(x[0] + x[1] - 1, x[2] - 3, x[2] - 4, x[3] - 9)
    found = solve(x, residuals, [0] * 4, what="a fit", upper=5, absolute=True)
    assert found.standard_errors == pytest.approx([np.inf, np.inf, 0.5**0.5, np.nan], nan_ok=True)
    assert np.abs(found.undetermined) == pytest.approx(np.array([[1, 1, 0, 0]]) / 2**0.5)
    assert found.errors_of([1, 1, 0, 0]) == pytest.approx([1])


def test_the_best_start_wins_and_failure_is_an_error():
    x = ca.SX.sym("x")
    two_wells = ca.vertcat(x**2 - 4, 0.1 * (x - 2))
    assert solve(x, two_wells, [[-3], [3]], what="a fit").values == pytest.approx([2])
    with pytest.raises(SolverError, match="the root did not converge"):
        solve(x, ca.sqrt(x), [-1], what="the root")
    with pytest.raises(SolverError):
        solve(x, two_wells, [1000], what="a fit", evaluations=2)
