_target_: infochain.Paper
largest: 25
merge_size: 5
peel_size: 10
peel_keep: 5
time_limit: null      # seconds
