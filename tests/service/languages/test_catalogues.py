import re
import tomllib
from typing import get_args

import pytest

from models.catalogue import built_in_models
from service.languages import LanguageCode, catalogue, fields_of
from tests.support.note_codes import ROOT, emitted

pytestmark = pytest.mark.parametrize("language", [code for code in get_args(LanguageCode) if code != "en"])
SOURCES = [("notes", "models"), ("reading", "service/tables"), ("misfits", "service/monitors")]


def phrases():
    calls = {".py": "say|self", ".html": "say", ".js": "t"}
    paths = (
        path
        for name in ("charts", "report", "exports", "languages", "monitors", "web")
        for path in (ROOT / "service" / name).rglob("*")
    )
    return {
        phrase
        for path in paths
        if path.suffix in calls
        for phrase in re.findall(rf'\b(?:{calls[path.suffix]})\(\s*"([^"]*)"', path.read_text(encoding="utf-8"))
    }


def sentences(entry):
    return [entry] if isinstance(entry, str) else entry


@pytest.mark.parametrize(("table", "folder"), SOURCES)
def test_every_note_has_a_sentence_that_its_values_can_fill(language, table, folder):
    entries = catalogue(language)[table]
    lacking = [
        f"{code} at {where}"
        for code, names, where in emitted(folder)
        if not any(names is None or fields_of(sentence) <= names for sentence in sentences(entries.get(code, [])))
    ]
    assert lacking == [], f"Add them to service/languages/{language}/{table}.toml."


@pytest.mark.parametrize(("table", "folder"), SOURCES)
def test_no_sentence_is_kept_for_a_note_that_has_gone(language, table, folder):
    assert catalogue(language)[table].keys() - {code for code, _, _ in emitted(folder)} == set()


def test_the_phrases_of_the_page_and_the_report_are_exactly_those_translated(language):
    folder = ROOT / "service/languages" / language
    files = (tomllib.loads((folder / name).read_text(encoding="utf-8")) for name in ("page.toml", "report.toml"))
    assert {phrase for file in files for phrase in file["text"]} == phrases()


def test_a_translation_has_the_fields_of_its_english(language):
    text = catalogue(language)["text"]
    assert [english for english, translated in text.items() if fields_of(english) != fields_of(translated)] == []


def test_every_built_in_model_has_its_title_and_states_translated(language):
    models = built_in_models().values()
    words = {model.title for model in models}
    words |= {model.quantity(name).description for model in models for name in model.states}
    assert words - {None} - catalogue(language)["text"].keys() == set()
