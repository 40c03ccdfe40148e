# @package _global_
# Does the pseudotemperature-modified cost help the paper's method, and with which f_c?
defaults:
  - override /heuristic: paper
  - override /cost: fortet_mourier

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      pseudotemperature: constant,paper
      cost.f_c: null,product,mean,geometric,max,min
