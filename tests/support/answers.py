"""Small requests, and checks on what the service answers."""

STABILITY = {"kind": "stability", "model": "malaria_ross"}
DECAY = {"name": "decay", "states": {"x": 100}, "parameters": {"k": 0.5}, "flows": [{"from": "x", "rate": "k * x"}]}


def problem(answer, status, code=None):
    """The problem document, which must be well formed and have this status and code."""
    assert answer.status_code == status, answer.text
    assert answer.headers["content-type"] == "application/problem+json"
    document = answer.json()
    assert document["status"] == status
    assert document["request_id"] == answer.headers["x-request-id"]
    assert document["title"]
    assert document["detail"]
    assert code in (None, document["code"]), document
    return document


def fault(answer, status=422):
    """The first field error of a refusal."""
    error = problem(answer, status)["errors"][0]
    assert error["cause"]
    assert error["fix"]
    return error


def bearer(key):
    return {"Authorization": f"Bearer {key}"}
