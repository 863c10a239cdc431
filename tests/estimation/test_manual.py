import pytest

from tests.support.docs import run_page


@pytest.mark.parametrize("page", ["models", "methods"])
def test_the_commands_in_the_manual_work(page, embedded, tmp_path):
    assert run_page(f"docs/{page}.md", embedded, tmp_path)
