import orjson
from hypothesis import given, settings
from hypothesis import strategies as st

from models import runner
from store import packing

SCALARS = st.none() | st.booleans() | st.integers(-(2**63), 2**63) | st.floats() | st.text()
VALUES = st.recursive(
    SCALARS | st.lists(st.floats(), min_size=7, max_size=12),
    lambda inner: st.lists(inner, max_size=10) | st.dictionaries(st.text(), inner, max_size=4),
    max_leaves=15,
)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.dictionaries(st.text(), VALUES, max_size=4))
def test_a_packed_document_is_served_letter_for_letter_as_it_would_have_been(document):
    assert packing.as_json(packing.pack(document)) == orjson.dumps(document).decode()


def test_a_long_result_takes_under_two_fifths_of_its_text():
    values = [40 + (week * 7919) % 23 + abs(week % 52 - 26) for week in range(200)]
    observations = {"times": list(range(7, 1407, 7)), "series": [{"values": values}]}
    result = runner.run({"model": "dengue", "observations": observations, "forecast": {}}).result
    packed, text = packing.pack(result), orjson.dumps(result)
    assert packing.as_json(packed).encode() == text
    assert len(packed) < 0.4 * len(text)
