"""A server on loopback that answers as Digitraffic's documentation says that it does."""

import gzip
import json
import threading
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

from app.formats.digitraffic import ZONE

STATIONS = {"AAA": "Alkula", "BBB": "Välilä", "CCC": "Loppula lajittelu"}
RUN_S = 1200


def stamp(time):
    return datetime.fromtimestamp(int(time), UTC).strftime("%Y-%m-%dT%H:%M:%S.000Z")


class StandIn(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/api/v1"
        self.trains, self.version, self.page = {}, 100, 2500
        # Each request's path and headers; and the status, headers and body of the next answers.
        self.requests, self.faults = [], []

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def put(self, number, departure, events=0, **fields):
        """Add or change a train from AAA to CCC, which has had so many of its four events on time."""
        places = zip(("AAA", "BBB", "BBB", "CCC"), (0, RUN_S, RUN_S + 60, 2 * RUN_S), strict=True)
        rows = [
            {
                "stationShortCode": place,
                "type": "ARRIVAL" if event % 2 else "DEPARTURE",
                "trainStopping": True,
                "scheduledTime": stamp(departure + after_s),
                **({"actualTime": stamp(departure + after_s)} if event < events else {}),
            }
            for event, (place, after_s) in enumerate(places)
        ]
        self.version += 1
        self.trains[number] = {
            "trainNumber": number,
            "departureDate": datetime.fromtimestamp(departure, ZONE).date().isoformat(),
            "trainCategory": "Cargo",
            "runningCurrently": 0 < events < 4,
            "version": self.version,
            "timeTableRows": rows,
        } | fields

    def content(self, path):
        url, trains = urlsplit(path), sorted(self.trains.values(), key=lambda it: it["version"])
        if url.path == "/api/v1/metadata/stations":
            return [{"stationShortCode": code, "stationName": name} for code, name in STATIONS.items()]
        if url.path == "/api/v1/trains":
            since = int(parse_qs(url.query).get("version", [self.version - 1])[0])
            return [it for it in trains if it["version"] > since][: self.page]
        if url.path.startswith("/api/v1/trains/"):
            return [it for it in trains if it["departureDate"] == url.path.rpartition("/")[2]]
        return None


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append((self.path, self.headers))
        content = self.server.content(self.path)
        if self.server.faults:
            status, headers, body = self.server.faults.pop(0)
        elif content is None or "gzip" not in self.headers.get("Accept-Encoding", ""):
            status, headers, body = 404 if content is None else 406, {}, b""
        else:
            status, headers, body = (
                200,
                {"Content-Encoding": "gzip"},
                gzip.compress(json.dumps(content).encode()),
            )
        self.send_response(status)
        for name, value in (headers | {"Content-Length": len(body)}).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass
