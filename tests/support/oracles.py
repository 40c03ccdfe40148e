"""Answers by brute force, from the definitions. Nothing here imports infochain."""

import numpy as np
from scipy.optimize import brentq, linprog


def partitions(count):
    """Every partition of range(count), as labels."""
    if count == 1:
        return [[0]]
    return [[*labels, last] for labels in partitions(count - 1) for last in range(max(labels) + 2)]


def channel(labels, p, alpha):
    """Pr(answer k | scenario i), as (answers, scenarios)."""
    member = np.unique(labels)[:, None] == np.asarray(labels)
    return (1 - alpha) * member + alpha * (member @ p)[:, None]


def depth(labels, p, u, alpha):
    """Σ_i p_i·u_i·KL(q(·|i) ‖ v), which is the difficulty at α = 0."""
    q = channel(labels, p, alpha)[:, p > 0]
    ratio = np.divide(q, (q @ p[p > 0])[:, None], out=np.ones_like(q), where=q > 0)
    return float((q * np.log2(ratio)).sum(axis=0) @ (p * u)[p > 0])


def alpha_of(labels, p, u, h):
    """The α at which the depth is h(difficulty)."""
    hardness = depth(labels, p, u, 0)
    target = float(h(np.array(hardness)))
    if target >= hardness - 1e-13:
        return 0.0
    return brentq(lambda alpha: depth(labels, p, u, alpha) - target, 0, 1, xtol=1e-14) if target > 0 else 1.0


def table_loss(costs, labels, p, alpha):
    """The loss from a (scenarios, decisions) table of costs."""
    regret = costs - costs.min(axis=1, keepdims=True)
    return float(sum((joint[joint > 0] @ regret[joint > 0]).min() for joint in channel(labels, p, alpha) * p))


def farmer_profit(acres, yields):
    """The farmer's profit in each scenario. The recourse is plain enough to write down."""
    wheat, corn, beets = (yields * acres).T
    feed = np.minimum(170 * (wheat - 200), 238 * (wheat - 200)) + np.minimum(150 * (corn - 240), 210 * (corn - 240))
    return feed + np.minimum(36 * beets, 36 * 6000 + 10 * (beets - 6000)) - np.dot([150, 230, 260], acres)


def extensive_cost(parts, weights, first):
    """The optimum of min Σ w·(cost·z + offset) over scenarios' `parts`, which share their `first` variables."""
    parts, weights = [part for part, w in zip(parts, weights) if w > 0], weights[weights > 0]
    own = len(parts[0]["cost"]) - first
    width = first + own * len(parts)
    cost, rows, limits = np.zeros(width), [], []
    lower, upper, whole = np.full(width, -np.inf), np.full(width, np.inf), np.zeros(width)
    for k, (part, weight) in enumerate(zip(parts, weights)):
        place = np.r_[:first, first + k * own : first + (k + 1) * own]
        cost[place] += weight * part["cost"]
        lower[place], upper[place] = np.maximum(lower[place], part["lower"]), np.minimum(upper[place], part["upper"])
        whole[place[part["integer"]]] = 1
        block = np.zeros((len(part["matrix"]), width))
        block[:, place] = part["matrix"]
        rows += [block, -block]
        limits += [part["row_upper"], -part["row_lower"]]
    rows, limits = np.vstack(rows), np.concatenate(limits)
    kept, bounds = np.isfinite(limits), np.column_stack([lower, upper])
    found = linprog(cost, rows[kept], limits[kept], bounds=bounds, integrality=whole, options={"mip_rel_gap": 0})
    return found.fun + weights @ [part["offset"] for part in parts] if found.status == 0 else np.inf


def plain_forward(distances, p, size):
    """Fast forward selection as Heitsch and Römisch state it."""
    kept, nearest = [], np.full(len(p), np.inf)
    for _ in range(size):
        after = p @ np.minimum(distances, nearest[:, None])
        after[kept] = np.inf
        kept.append(int(np.argmax(after <= after.min() * (1 + 1e-9))))
        nearest = np.minimum(nearest, distances[:, kept[-1]])
    return kept
