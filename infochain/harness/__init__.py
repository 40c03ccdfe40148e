"""The command line, configs, MLflow and sweeps. Only this floor imports Hydra or MLflow, and only it prints."""
