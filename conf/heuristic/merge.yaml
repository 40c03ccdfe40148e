_target_: infochain.Merge
size: 5
time_limit: null      # seconds
