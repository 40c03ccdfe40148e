# @package _global_
# How much does the heuristic matter, as the source gets better?
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      source.capacity: 0.1,0.2,0.5,1,2
      heuristic: paper,threshold,refine
