_target_: infochain.AccuracySource
accuracy: 0.8         # how often it names the true cell
knows: null           # the parameters that it can know about; null for all
price: null           # of an answer
