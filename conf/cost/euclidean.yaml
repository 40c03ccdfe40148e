_target_: infochain.Cost
order: 1
center: mean          # or origin, or a point
standardize: false
f_c: null             # or product, mean, geometric, max, min
