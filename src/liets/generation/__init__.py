"""Generate digital rocks by the quartet structure generation set (QSGS). grow.py states the algorithm.

- What to grow: recipe.py, phase.py, presets.py, recipe_files.py, grading.py, directions.py.
- What growth starts from: seeding.py, or for packed grains grains.py, packing.py, compaction.py and drawing.py.
- Growth: rule.py, engines/, stopping.py, smoothing.py.
- The bit-level kernels of the tuned engine: tiles.py, budgets.py, neighbours.py, counting.py.
"""
