# The preset at the paper's 15 porosities, and Stokes flow on five rocks of each recipe.
# docs/results.md has the outcome.
title: The Fontainebleau preset against the paper's recipe
output: results-fontainebleau
seed: 1
threads: 1

recipes:
  fontainebleau:
    preset: fontainebleau
    porosity: 0.15
  paper:                      # the same name, seed and keys as in paper.yaml, so the same rocks
    preset: fontainebleau
    porosity: 0.15
    boundary: open
    hits: 1

sweeps:
  porosity:
    recipe: fontainebleau
    vary:
      porosity: [0.0542, 0.0693, 0.0844, 0.0995, 0.1146, 0.1297, 0.1448, 0.16,
                 0.1751, 0.1902, 0.2053, 0.2204, 0.2355, 0.2506, 0.2657]
    measure: []
    methods: [snow]
  direct: &direct
    recipe: fontainebleau
    vary:
      porosity: [0.0542, 0.0995, 0.1146, 0.16, 0.2657]
    measure: []
    methods: [snow, stokes]
  paper:
    <<: *direct
    recipe: paper
