"""Which diseases a file names, to catch the malaria file that is dropped on the dengue monitor."""

from service.tables.reading import Reading
from service.tables.text import words

_NAMES = {
    "dengue": "dengue dbd dhf",
    "malaria": "malaria paludisme paludismo",
    "COVID-19": "covid",
    "influenza": "influenza flu ili gripe grippe",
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
# Enough for the titles, the header and the first rows.
_OPENING_BYTES = 2_000


def diseases_named(content: bytes, name: str | None, reading: Reading) -> list[str]:
    """By what was counted or, failing that, by the file's opening, or else by its name."""
    opening = "" if reading.format == "workbook" else content[:_OPENING_BYTES].replace(b"\0", b"").decode("latin-1")
    for texts in (reading.columns.value + reading.columns.where, [opening, *reading.sheets], [name or ""]):
        said = {word for text in texts for word in words(text)}
        if named := [disease for disease, names in _NAMES.items() if said.intersection(names.split())]:
            return named
    return []
