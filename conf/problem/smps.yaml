_target_: infochain.read_smps
path: ???             # the files' folder, their common stem, or one of them
samples: null         # draw this many scenarios instead of listing all
seed: ${seed}
collapse_stages: false
method: auto
