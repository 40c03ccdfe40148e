"""The capacity, slope and pseudotemperature of the paper's source, from questions of several difficulties."""
