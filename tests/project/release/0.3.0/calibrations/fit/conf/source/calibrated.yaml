_target_: infochain.LinearSource
slope: 0.475934
capacity: 0.337183
knows: null
price: null
