"""Decision problems: one protocol, with payoff tables, linear programs and cvxpy models behind it."""
