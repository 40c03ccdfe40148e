# Appendix B's multi-period form. experiment=inventory pairs it with the cost of order periods + 1.
_target_: infochain.inventory
periods: 3
demands: [60, 100, 150]
probabilities: [0.3, 0.4, 0.3]
stock_cost: 2.0
capacity_cost: 3.0
production_cost: 1.5
holding_cost: 0.4
shortage_cost: 7.0
