_target_: infochain.RankPseudotemperature
exponents: ???        # by parameter, as in 'pseudotemperature.exponents={wheat:1,beets:0.5}'
