import pytest
from studies import TWO_ROCKS, run


@pytest.fixture(scope="session")
def two_rocks(tmp_path_factory):
    """The folder of the finished study `TWO_ROCKS`. Its tests are in the xdist group two_rocks, so it runs once."""
    folder = tmp_path_factory.mktemp("two_rocks")
    run(folder, TWO_ROCKS)
    return folder
