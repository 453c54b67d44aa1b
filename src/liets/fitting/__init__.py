"""Fit recipes for grown rocks to a scan, to the numbers of a core report, or to a table of plugs.

`fit` is the public function. There are three kinds of fit:

- A twin is one recipe with the geometry of a scan. `twin` leads the fit: `target` and `signature` measure the scan,
  `trials` searches, and `check` or `flow_match` compares the flow afterwards.
- A family is five recipes that match a core report. `family` leads the fit: `core_report`, `core` and `intrusion`
  prepare the numbers, `members` and `textures` search, and `predictions` measures the result.
- A `trend` is one recipe whose permeability follows that of many plugs as its porosity changes.

All of them choose among the recipes of `space`. The search for given numbers, such as a permeability, is in `matching`.
"""
