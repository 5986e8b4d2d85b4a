import numpy as np
import pytest

from sagmpc.controller.mpc.qp import DenseQp, QpError


def nearest_zero(size, least):
    """With x within ±1, and size x[0] at least `least`."""
    qp = DenseQp(2, 1)
    qp.hessian[...], qp.gradient[...], qp.low[...], qp.high[...] = np.eye(2), 0, -1, 1
    qp.rows[...], qp.row_low[...] = [size, 0], least
    return qp


@pytest.mark.parametrize(("size", "least"), [(0, 1), (1e-12, 1), (1e-7, 1), (1e-9, 1e-7), (1, 2)])
def test_an_infeasible_row_fails_however_small(size, least):
    with pytest.raises(QpError):
        nearest_zero(size, least).solve()


@pytest.mark.parametrize("size", [1, 1e-7, 1e-11])
def test_a_feasible_row_is_kept_however_small(size):
    qp = nearest_zero(size, size / 2)
    assert qp.solve() == pytest.approx([0.5, 0])
    assert (qp.rows[0, 0], qp.row_low[0]) == (size, size / 2)
    assert nearest_zero(0, -1).solve() == pytest.approx([0, 0])
