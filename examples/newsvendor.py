"""A newsvendor orders before the day's demand and price are known, and can top up at a premium."""

import cvxpy as cp


def build() -> tuple[cp.Problem, list[cp.Variable]]:
    demand = cp.Parameter(name="demand", nonneg=True)
    price = cp.Parameter(name="price", nonneg=True)

    order = cp.Variable(name="order", nonneg=True)  # Chosen now.
    rush = cp.Variable(name="rush", nonneg=True)  # Chosen once the day is known.
    sold = cp.Variable(name="sold", nonneg=True)

    profit = price * sold - 4 * order - 7 * rush
    limits = [sold <= demand, sold <= order + rush, rush <= 20]
    return cp.Problem(cp.Maximize(profit), limits), [order]
