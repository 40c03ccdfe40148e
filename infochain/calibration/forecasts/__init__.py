"""A source from its answers to one question: its likelihoods, accuracy, depth and bias, and which model fits."""
