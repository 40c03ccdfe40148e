"""What heuristics work with: the `Search` that scores their questions, its budget, and the regret table."""
