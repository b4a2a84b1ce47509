"""Starts `volute serve` on loopback, and talks HTTP to it."""

import contextlib
import http.client
import io
import json
import os
import re
import subprocess
import time
from pathlib import Path

import numpy as np
from support import VOLUTE


def form(*files):
    """From (field, name) or (field, name, bytes)."""
    parts = (
        f'--cut\r\nContent-Disposition: form-data; name="{field}"; filename="{name}"\r\n\r\n'.encode()
        + (content[0] if content else Path(name).read_bytes())
        + b"\r\n"
        for field, name, *content in files
    )
    return b"".join(parts) + b"--cut--\r\n"


class Server:
    def __init__(self, process):
        self.process = process
        self.log = process.stderr.readline() + process.stderr.readline()
        self.port, self.mrd_port = map(int, re.search(r":(\d+)/.*port (\d+)", self.log, re.DOTALL).groups())

    def begin(self, method, path, body=None, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)
        kind = {"Content-Type": "multipart/form-data; boundary=cut"} if body else {}
        connection.request(method, path, body, {**kind, **{k.replace("_", "-"): v for k, v in headers.items()}})
        return connection

    def request(self, *arguments, **headers):
        with contextlib.closing(self.begin(*arguments, **headers)) as connection:
            reply = connection.getresponse()
            reply.body = reply.read()
            reply.json = json.loads(reply.body) if reply.headers.get("Content-Type") == "application/json" else None
            return reply

    def image(self, path, body=None, method="POST"):
        reply = self.request(method, path, body)
        assert reply.status == 200, reply.body
        return np.load(io.BytesIO(reply.body))

    def upload(self, *files):
        reply = self.request("POST", "/v1/scans", form(*files))
        assert reply.status == 201, reply.body
        return reply.headers["Location"]

    def metric(self, name):
        return float(re.search(f"^volute_{name} (.*)$", self.request("GET", "/metrics").body.decode(), re.MULTILINE)[1])

    def wait_until(self, condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline, "the server never got there"
            time.sleep(0.01)

    def wait_for(self, name, value):
        self.wait_until(lambda: self.metric(name) == value)


@contextlib.contextmanager
def serving(*options, env=None):
    """In the end the server must leave cleanly on SIGTERM."""
    command = [VOLUTE, "serve", "--port=0", "--mrd-port=0", "--device=cpu", *map(str, options)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env={**os.environ, **(env or {})}) as process:
        try:
            server = Server(process)
            yield server
            process.terminate()
            server.log += process.communicate(timeout=60)[1]
            assert process.returncode == 0, server.log
        finally:
            process.kill()
