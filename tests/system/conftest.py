import pytest
from harness import Site


@pytest.fixture
def site(tmp_path):
    """Every test ends by checking that the gateway stops cleanly."""
    site = Site(tmp_path)
    yield site
    site.close()
