"""Estimating a source from its track record. The paper has no such estimator.

`forecasts` takes one question that was asked many times, and `questions` several questions about a problem's
parameters. Both count answers against truths, and share the `backtest` of acting on those answers.
"""
