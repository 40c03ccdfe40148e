_target_: infochain.Peel
size: 10
keep: 5
time_limit: null      # seconds
