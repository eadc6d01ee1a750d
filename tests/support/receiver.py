"""A receiver of webhooks, on loopback."""

from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Receiver(ThreadingHTTPServer):
    """Answers with `statuses` in turn, and then with 204. None hangs up without an answer."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url, self.statuses, self.received = f"http://127.0.0.1:{self.server_port}/hook", [], []


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("content-length", 0)))
        self.server.received.append((self.path, dict(self.headers), body))
        if status := (self.server.statuses.pop(0) if self.server.statuses else 204):
            self.send_response(status)
            self.send_header("Location", "/elsewhere")
            if status == 429:
                self.send_header("Retry-After", "1")
            self.end_headers()

    def log_message(self, *_):
        pass
