_target_: infochain.RankPseudotemperature
exponents: {wheat: 1, beets: 0.5}
