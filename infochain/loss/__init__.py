"""What decisions, questions and answers lose and gain, and the paper's bounds on that."""

from infochain.loss.bounds import Bound, lipschitz_constant, reduction_bounds, zolotarev_distance
from infochain.loss.definitions import answer_loss, gain, loss, relative_loss, suboptimality, subset_optimal_map

__all__ = [
    "Bound",
    "answer_loss",
    "gain",
    "lipschitz_constant",
    "loss",
    "reduction_bounds",
    "relative_loss",
    "suboptimality",
    "subset_optimal_map",
    "zolotarev_distance",
]
