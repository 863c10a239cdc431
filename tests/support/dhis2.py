"""As much of DHIS2's web API as the pipeline guide calls, on loopback."""

import json
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

from tests.support.tables import ROOT

ANALYTICS = json.loads((ROOT / "examples" / "data" / "dhis2_analytics_generated.json").read_text())
FORECAST_ELEMENTS = ("dNgMedian01", "dNgLower001", "dNgUpper001")


class MockDhis2(ThreadingHTTPServer):
    token = "d2pat_for_tests"

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.imports = []

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


def _is_importable(value):
    return (
        value["dataElement"] in FORECAST_ELEMENTS
        and value["orgUnit"] in ANALYTICS["metaData"]["dimensions"]["ou"]
        and re.fullmatch(r"[0-9]{4}W[1-9][0-9]?", value["period"])
        and value["value"].isdigit()
    )


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        address = urlsplit(self.path)
        asked = {dimension.partition(":")[0] for dimension in parse_qs(address.query).get("dimension", [])}
        self._answer(address.path == "/api/analytics" and asked == {"dx", "pe", "ou"}, ANALYTICS)

    def do_POST(self):
        values = json.loads(self.rfile.read(int(self.headers["content-length"])))["dataValues"]
        is_json = self.headers["content-type"] == "application/json"
        self.server.imports.append(values)
        summary = {"status": "OK", "response": {"importCount": {"imported": len(values), "ignored": 0}}}
        self._answer(self.path == "/api/dataValueSets" and is_json and all(map(_is_importable, values)), summary)

    def _answer(self, is_valid, document):
        status = 401 if self.headers["authorization"] != f"ApiToken {self.server.token}" else 200 if is_valid else 409
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(document if status == 200 else {"status": "ERROR"}).encode())

    def log_message(self, *_):
        pass
