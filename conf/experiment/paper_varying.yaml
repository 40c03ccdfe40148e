# @package _global_
# The paper's example with a varying pseudotemperature.
defaults:
  - override /pseudotemperature: paper
  - override /heuristic: paper
  - override /cost: fortet_mourier
