# @package _global_
# The paper's example with a constant pseudotemperature.
defaults:
  - override /pseudotemperature: constant
  - override /heuristic: paper
  - override /cost: fortet_mourier
