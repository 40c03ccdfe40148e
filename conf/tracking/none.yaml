enabled: false
uri: null
experiment: infochain
