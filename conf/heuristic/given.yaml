_target_: infochain.Given
question: null        # a condition, or a list of them ...
cells: null           # ... or a table with the column cell
time_limit: null      # seconds
