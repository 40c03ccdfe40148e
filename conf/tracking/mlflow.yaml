enabled: true
uri: null             # null for MLFLOW_TRACKING_URI if that is set, and otherwise outputs/mlflow.db
experiment: infochain
