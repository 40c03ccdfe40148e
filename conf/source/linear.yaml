_target_: infochain.LinearSource
slope: 0.8
capacity: 0.2
