_target_: infochain.SaturatingSource
slope: 0.8
capacity: 0.2
knows: null           # the parameters that it can know about; null for all
price: null           # of an answer
