"""The paper's farmer as a cvxpy model. Its scenarios are in yields.csv."""

import cvxpy as cp


def build() -> tuple[cp.Problem, list[cp.Variable]]:
    yields = cp.hstack([cp.Parameter(name=crop, nonneg=True) for crop in ("wheat", "corn", "beets")])
    acres = cp.Variable(3, name="acres", nonneg=True)
    bought, sold = cp.Variable(2, nonneg=True), cp.Variable(4, nonneg=True)
    harvest = cp.multiply(yields, acres)

    cost = acres @ [150, 230, 260] + bought @ [238, 210] - sold @ [170, 150, 36, 10]
    limits = [
        cp.sum(acres) <= 500,
        harvest[:2] + bought - sold[:2] >= [200, 240],
        sold[2] + sold[3] <= harvest[2],
        sold[2] <= 6000,
    ]
    return cp.Problem(cp.Minimize(cost), limits), [acres]
