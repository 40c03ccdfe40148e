_target_: infochain.Threshold
leaves: 4
parameters: null      # those that it may cut; null for all
effort: 1.0
time_limit: null      # seconds
