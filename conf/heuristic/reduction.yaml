_target_: infochain.Reduction
smallest: 2
largest: 25
time_limit: null      # seconds
