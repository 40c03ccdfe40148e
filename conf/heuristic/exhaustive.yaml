_target_: infochain.Exhaustive
time_limit: null      # seconds
