"""A proxy in front of the test server that injects faults. It runs in the server's namespace.

    python s3_proxy.py FAULTS_AS_JSON

It prints its port. A fault applies to the first `times` requests that match its regular expression
`on`, as in "PUT /bucket/s.zarr/J/c.0.0". It may have these keys:

    delay    wait this many seconds first
    stall    make the file `stalled`, and hold this and all later PUTs until `released` exists
    status   answer with this status, and with the S3 error `code` and any `details`
    applied  let the server carry the request out before that answer
    cut      close the connection without an answer
    halve    close it halfway through the answer
    marker   list the folder's own marker among its objects, as AWS does

Each request is logged in `requests.log`, with the status of its answer and its user agent.
"""

import json
import re
import sys
import threading
import time
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

SERVER = ("127.0.0.1", 8333)
MARKER = (
    "<Contents><Key>{}</Key><LastModified>2020-01-01T00:00:00.000Z</LastModified>"
    "<Size>0</Size></Contents></ListBucketResult>"
)


class Proxy(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def relay(self):
        content = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        fault = self.next_fault()
        if fault.get("stall"):
            Path("stalled").touch()
        while self.command == "PUT" and Path("stalled").exists() and not Path("released").exists():
            time.sleep(0.02)
        time.sleep(fault.get("delay", 0))
        if fault.get("applied") or not fault.keys() & {"status", "cut"}:
            status, headers, body = self.forward(content)
        if fault.get("cut"):
            self.close_connection = True
            return
        if "status" in fault:
            status, headers = fault["status"], {}
            body = f"<Error><Code>{fault['code']}</Code>{fault.get('details', '')}</Error>".encode()
        if fault.get("marker"):
            marker = MARKER.format(parse_qs(urlsplit(self.path).query)["prefix"][0])
            body = body.replace(b"</ListBucketResult>", marker.encode())
        self.answer(status, headers, body, fault.get("halve", False))

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = relay

    def next_fault(self):
        with self.server.lock:
            for fault in self.server.faults:
                if fault.get("times", 1) and re.search(fault["on"], f"{self.command} {self.path}"):
                    fault["times"] = fault.get("times", 1) - 1
                    return fault
        return {}

    def forward(self, content):
        connection = HTTPConnection(*SERVER)
        connection.request(self.command, self.path, content or None, dict(self.headers))
        response = connection.getresponse()
        headers = {name.lower(): value for name, value in response.getheaders()}
        headers.pop("transfer-encoding", None)
        body = response.read()
        connection.close()
        return response.status, headers, body

    def answer(self, status, headers, body, halve):
        with self.server.lock, open("requests.log", "a") as log:
            print(self.command, self.path, status, self.headers["User-Agent"], file=log)
        if self.command == "HEAD":
            body = b""
            headers.setdefault("content-length", 0)
        else:
            headers["content-length"] = len(body)
        self.send_response_only(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body[: len(body) // 2] if halve else body)
        self.close_connection = halve


if __name__ == "__main__":
    with ThreadingHTTPServer(("127.0.0.1", 0), Proxy) as server:
        server.faults, server.lock = json.loads(sys.argv[1]), threading.Lock()
        print(server.server_port, flush=True)
        server.serve_forever()
