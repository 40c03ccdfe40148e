# Hydra's basic sweeper, but a key applies only to the options that have it.
_target_: hydra_plugins.infochain_sweeper.GridSweeper
max_batch_size: null
params: null
