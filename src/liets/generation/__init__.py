"""Growing rocks: recipe, seeds, growth rule, engines and smoothing."""
