_target_: infochain.Refine
effort: 1.0
time_limit: null      # seconds
