"""An answer V(C): on the source's k-th reply the measure becomes P^k = Σ_j p_kj · P_{C_j}."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from infochain.arrays import Floats, as_floats
from infochain.errors import InputError, check_number
from infochain.theory.questions import Question
from infochain.theory.scenarios import as_probabilities


@dataclass(frozen=True, eq=False, init=False)
class Answer:
    """Everything a source might reply to a complete question.

    Args:
        question: the cells C_j.
        prior: the probabilities of the scenarios, P.
        beliefs: (replies, cells), the probability p_kj of cell j after reply k.
        probabilities: v_k, how often each reply is given. They must average the beliefs back to
            P(C_j). They may be left out where that determines them.

    >>> Answer(Question([0, 1]), [0.5, 0.5], [[0.9, 0.1], [0.4, 0.6]]).probabilities.round(3)
    array([0.2, 0.8])
    """

    question: Question
    prior: Floats
    beliefs: Floats
    probabilities: Floats

    def __init__(
        self, question: Question, prior: ArrayLike, beliefs: ArrayLike, probabilities: ArrayLike | None = None
    ) -> None:
        question.require_complete()
        measure = as_probabilities(prior, len(question.labels))
        masses = question.totals(measure)
        rows = as_floats("The beliefs", beliefs)
        if rows.ndim != 2 or rows.shape[1] != question.size:
            raise InputError(f"The beliefs need a column for each of {question.size} cells, not {rows.shape}.")
        if not (rows >= 0).all() or np.abs(rows.sum(axis=1) - 1).max() > 1e-7:
            raise InputError("Each reply's beliefs p_kj must be 0 or more and sum to 1.")
        if probabilities is not None:
            replies = as_probabilities(probabilities, len(rows), "The replies' probabilities")
        elif np.linalg.matrix_rank(rows) < len(rows):
            raise InputError("These beliefs do not determine how often each reply is given: pass that too.")
        else:
            replies = scipy.optimize.nnls(rows.T, masses)[0]
        # Beliefs may have been typed to seven digits.
        if not np.allclose(replies @ rows, masses, rtol=1e-6, atol=1e-15):
            raise InputError(
                f"The answer does not average back to P: the cells have probabilities {masses}, "
                f"but the beliefs average to {replies @ rows}."
            )
        for name, value in zip(self.__dataclass_fields__, (question, measure, rows, replies)):
            object.__setattr__(self, name, value)

    @classmethod
    def quasi_perfect(cls, question: Question, prior: ArrayLike, alpha: float) -> Answer:
        """The answer with p_kj = (1 − α)·[k = j] + α·P(C_j). It is perfect at α = 0."""
        alpha = check_number("alpha", alpha, 0, 1)
        masses = question.totals(as_probabilities(prior, len(question.labels)))
        return cls(question, prior, (1 - alpha) * np.eye(question.size) + alpha * masses, masses)

    def posteriors(self) -> Floats:
        """(replies, scenarios): the measures P^k. A reply that is never given leaves P as it is."""
        labels = self.question.labels
        masses = self.question.totals(self.prior)[labels]
        within = np.divide(self.prior, masses, out=np.zeros_like(masses), where=masses > 0)
        return np.where(self.probabilities[:, None] > 0, self.beliefs[:, labels] * within, self.prior)
