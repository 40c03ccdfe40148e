# @package _global_
# Do a better reduction or a higher-order cost give the paper's method better questions?
defaults:
  - override /heuristic: paper
  - override /cost: fortet_mourier

source:
  capacity: 1

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      reduction: forward,backward,swap
      cost.order: 1,2,3
