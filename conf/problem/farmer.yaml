_target_: infochain.farmer
scenarios: null       # a table of wheat, corn and beets; null for the paper's 25 scenarios
method: auto          # or extensive: every solve is a fresh extensive form on HiGHS
