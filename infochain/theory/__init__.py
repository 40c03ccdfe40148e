"""Scenarios, questions, answers, pseudoenergy and sources: the paper's mathematics, with no solver."""

from infochain.theory.answers import Answer
from infochain.theory.pseudoenergy import (
    depth,
    difficulty,
    quasi_perfect_depth,
    virtual_difficulty,
    virtual_pseudoenergy,
)
from infochain.theory.sources import error_probability, wrong_answer_probability

__all__ = [
    "Answer",
    "depth",
    "difficulty",
    "error_probability",
    "quasi_perfect_depth",
    "virtual_difficulty",
    "virtual_pseudoenergy",
    "wrong_answer_probability",
]
