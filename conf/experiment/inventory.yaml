# @package _global_
# The paper's method on three periods, with the cost of order l + 1 that Appendix B prescribes.
defaults:
  - override /problem: inventory
  - override /heuristic: paper
  - override /cost: fortet_mourier

cost:
  order: ${successor:${problem.periods}}
