_target_: infochain.CapacitySource
capacity: 0.2
