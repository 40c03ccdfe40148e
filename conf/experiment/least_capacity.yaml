# @package _global_
# How good must the source be, for its answer to be worth 2,000? Needs infochain[optuna].
defaults:
  - override /hydra/sweeper: optuna
  - override /figures: none

ranking: false
bound: false
optimize:
  metric: source.capacity
  require: ask.worth
  at_least: 2000

hydra:
  mode: MULTIRUN
  sweeper:
    direction: minimize
    n_trials: 24
    n_jobs: 1
    sampler:
      seed: ${seed}
      n_startup_trials: 5
    params:
      source.capacity: tag(log, interval(0.05, 2.0))
