_target_: infochain.read_likelihood
table: ???            # a row for each state, a column for each answer
knows: null           # the parameters that it can know about; null for all
price: null           # of an answer
