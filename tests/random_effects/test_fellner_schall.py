"""The structured algebra against dense algebra, and the fit against closed forms."""

import numpy as np
import pytest
from scipy import linalg, stats

from pipeline_lib.estimators.random_effects.blocks import BlockInformation
from pipeline_lib.estimators.random_effects.fellner_schall import Components, fit_mixed
from pipeline_lib.estimators.random_effects.nested import NestedDesign, NestedInformation


@pytest.mark.parametrize(("m", "k", "p"), [(5, 1, 2), (3, 14, 4), (4, 3, 0)])
def test_blocks_agree_with_the_dense_inverse(m, k, p):
    rng = np.random.default_rng(k)
    roots = rng.normal(size=(m, k, k + 3))
    blocks, border = roots @ roots.mT + np.eye(k), rng.normal(size=(m, k, p))
    shared, edge = 100 * np.eye(p), border.reshape(m * k, p)
    dense = np.block([[linalg.block_diag(*blocks), edge], [edge.T, shared]])
    inverse, information = np.linalg.inv(dense), BlockInformation(blocks, border, shared)
    vector = rng.normal(size=len(dense))
    assert information.solve(vector) == pytest.approx(inverse @ vector)
    assert information.variances() == pytest.approx(np.diag(inverse))
    assert information.log_determinant == pytest.approx(np.linalg.slogdet(dense)[1])
    own, common = rng.normal(size=(m, 2, k)), rng.normal(size=(2, p))
    total = np.hstack([*own, common])
    assert information.covariance(own, common) == pytest.approx(total @ inverse @ total.T)
    first = np.hstack([own[0], np.zeros((2, (m - 1) * k)), common])
    assert information.block_covariances(own, common)[0] == pytest.approx(first @ inverse @ first.T)


@pytest.mark.parametrize(("c", "q"), [(2, 2), (0, 1), (1, 0), (0, 0)])
def test_nested_design_agrees_with_its_dense_matrix(c, q):
    rng = np.random.default_rng(c + q)
    n, size = 80, 7 + 3 * 4 + c + q
    design = NestedDesign(
        rng.integers(7, size=n),
        rng.integers(5, size=n),
        rng.normal(size=(n, q)),
        np.array([0, 0, 1, 1, 1, 2, 2]),
        rng.normal(size=(5, 4)),
        rng.normal(size=(5, c)),
    )
    matrix = np.column_stack([design.predictor(unit) for unit in np.eye(size)])
    weight, precision, score = rng.random(n), rng.random(size) + 0.1, rng.normal(size=n)
    dense = (matrix.T * weight) @ matrix + np.diag(precision)
    inverse, information = np.linalg.inv(dense), NestedInformation(design, weight, precision)
    assert design.gradient(score) == pytest.approx(score @ matrix)
    assert information.solve(score @ matrix) == pytest.approx(inverse @ (score @ matrix))
    assert information.variances() == pytest.approx(np.diag(inverse))
    assert information.predictor_variances() == pytest.approx(np.diag(matrix @ inverse @ matrix.T))
    assert information.log_determinant == pytest.approx(np.linalg.slogdet(dense)[1])
    own, shared = rng.normal(size=(3, 2, 4)), rng.normal(size=(2, c + q))
    moved = np.hstack([*own, shared]) @ inverse[7:, 7:] @ (score * (design.group == 3) @ matrix)[7:]
    assert information.group_influence(score, *information.reduced.with_effects(own, shared))[
        3
    ] == pytest.approx(moved)


class OneWay:
    """Normal observations of variance 1, with a mean and an intercept for each row."""

    def __init__(self, values):
        self.values = values

    def loglik(self, effects):
        return stats.norm.logpdf(self.values, effects[:-1, None] + effects[-1]).sum()

    def derivatives(self, effects, precision):
        m, n = self.values.shape
        sums = (self.values - effects[:-1, None] - effects[-1]).sum(axis=1)
        blocks, shared = (n + precision[:-1]).reshape(m, 1, 1), np.array([[m * n + precision[-1]]])
        return np.append(sums, sums.sum()), BlockInformation(blocks, np.full((m, 1, 1), n), shared)

    def update_dispersion(self, effects, information):
        return 0.0


def test_a_normal_model_gets_the_reml_variance_and_its_exact_likelihood():
    rng = np.random.default_rng(1)
    values = 3 + rng.normal(0, 1.5, (12, 1)) + rng.normal(size=(12, 4))
    components = Components(np.array([0] * 12 + [1]), np.array([1, 100.0]), np.array([0, np.inf]))
    fit = fit_mixed(OneWay(values), components, np.zeros(13))
    assert fit.converged
    assert fit.sd == pytest.approx([np.sqrt(values.mean(axis=1).var(ddof=1) - 1 / 4), 100], 1e-2)
    covariance = np.eye(48) + fit.sd[0] ** 2 * np.kron(np.eye(12), np.ones((4, 4))) + 100**2
    assert fit.loglik == pytest.approx(
        stats.multivariate_normal(cov=covariance).logpdf(values.ravel())
    )
