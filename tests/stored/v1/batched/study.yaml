recipes:
  a: {shape: [14, 12, 10], porosity: 0.4, grain_diameter_um: 24}
sweeps:
  s: {recipe: a, realizations: 52, measure: [], methods: [stokes]}
view: {layers: []}
output: stored
