from concurrent.futures import ThreadPoolExecutor

import pytest

from store import stored_models


def test_definitions_stored_at_once_each_get_a_version_of_their_own(database):
    with ThreadPoolExecutor(8) as pool:
        added = list(pool.map(lambda k: stored_models.add(database, "ours", "m", {"k": k}, 100)[0], range(16)))
    assert sorted(model.version for model in added) == list(range(1, 17))
    assert [stored_models.get(database, "ours", "m", model.version).definition["k"] for model in added] == [*range(16)]
    assert [model.version for model in stored_models.latest_of_each(database, "ours")] == [16]


def test_one_definition_stored_at_once_makes_one_version(database):
    with ThreadPoolExecutor(8) as pool:
        added = list(pool.map(lambda _: stored_models.add(database, "ours", "m", {"k": 1}, 100), range(8)))
    assert sorted((model.version, is_new) for model, is_new in added) == [(1, False)] * 7 + [(1, True)]


def test_organisations_have_their_own_names_and_allowance(database):
    for organisation in ("ours", "theirs"):
        assert stored_models.add(database, organisation, "m", {"of": organisation}, 1)[0].version == 1
    with pytest.raises(stored_models.TooManyModels):
        stored_models.add(database, "ours", "other", {}, 1)
    assert stored_models.get(database, "ours", "m").definition == {"of": "ours"}
