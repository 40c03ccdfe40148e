_target_: infochain.read_cvxpy
model: ???            # file.py:function
scenarios: ???
first_stage: null     # the variables' names, if the function returns the Problem alone
