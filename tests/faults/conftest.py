import pytest


@pytest.fixture(params=["embedded", "production"])
def mode(request):
    return request.param
