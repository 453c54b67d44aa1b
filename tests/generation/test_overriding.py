"""A user's key overrides a preset's, whichever two meet."""

import pytest

import liets
from liets.generation.presets import PRESETS

KEYS = [
    {"sieve": [[50, 0], [100, 0.5], [200, 1]]},
    {"seed_probability": 1e-4},
    {"grain_diameter_um": 90},
    {"engine": "liets"},
    {"porosity": 0.6},
    {"packing": 0},
    {"packing": 0.3},
    {"spacing": 5},
    {"compaction": 0},
    {"voxel_size_um": 2},
]


@pytest.mark.parametrize("preset", PRESETS)
def test_no_key_is_refused_over_one_that_the_user_never_gave(preset):
    for keys in KEYS:
        recipe = liets.Recipe.parse({"preset": preset, "porosity": 0.2, "shape": [400] * 3} | keys)
        dumped = recipe.model_dump()
        assert all(key == "sieve" or dumped[key] == value for key, value in keys.items()), keys


def test_two_of_the_users_own_keys_still_conflict():
    with pytest.raises(liets.LietsError, match="Leave out `size_spread`"):
        liets.Recipe.parse({"preset": "berea-2", "shape": [99] * 3, "size_spread": 0.3} | KEYS[0])
