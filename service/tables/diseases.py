"""Which diseases a file names: to suggest its model, and to catch the malaria file on the dengue monitor."""

from collections.abc import Sequence

from service.tables.reading import Columns
from service.tables.table import Table
from service.tables.text import words

_NAMES = {
    "dengue": "dengue dbd dhf berdarah",
    "malaria": "malaria paludisme paludismo",
    "COVID-19": "covid corona coronavirus",
    "influenza": "influenza flu flunet ili gripe grippe",
    "chikungunya": "chikungunya cikungunya",
    "Zika": "zika",
    "measles": "measles campak sarampion rougeole",
    "cholera": "cholera kolera colera",
    "diarrhoea": "diarrhoea diarrhea diare diarrea",
    "typhoid": "typhoid tifoid",
    "leptospirosis": "leptospirosis",
    "tuberculosis": "tuberculosis tuberkulosis tbc",
    "pneumonia": "pneumonia",
    "mpox": "mpox monkeypox",
}


def diseases_named(table: Table, columns: Columns, sheets: Sequence[str], name: str | None) -> list[str]:
    """By what was counted or, failing that, by the titles, headings and what every row says, or else by its name."""
    around = [*table.titles, *sheets, *(column.name for column in table.columns)]
    around += [column.labels[0] for column in table.columns if len(column.labels) == 1]
    for texts in (columns.value + columns.where, around, [name or ""]):
        said = {word for text in texts for word in words(text)}
        if named := [disease for disease, names in _NAMES.items() if said.intersection(names.split())]:
            return named
    return []
