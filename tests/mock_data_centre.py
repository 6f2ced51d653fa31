"""An FDSN data centre on loopback, which serves a folder of simulated records and misbehaves on request."""

import hashlib
import io
import threading
import time
from fnmatch import fnmatch
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl, urlsplit
from urllib.request import parse_http_list, parse_keqv_list

from obspy import Catalog, Stream, UTCDateTime

BOX = ("minlongitude", "maxlongitude", "minlatitude", "maxlatitude")


class Request(NamedTuple):
    time: float
    service: str
    query: dict
    bulk: list
    authorization: str


class MockDataCentre(ThreadingHTTPServer):
    """``mischief(request)`` may return a status, or one of the words in `Handler.reply`, in place of a sound reply."""

    def __init__(self, inventory, stream, events):
        super().__init__(("127.0.0.1", 0), Handler)
        self.inventory, self.stream, self.events = inventory, stream, events
        self.address = f"http://127.0.0.1:{self.server_port}"
        self.requests, self.mischief, self.login, self.delay = [], lambda request: None, None, 0.0
        self.lock, self.open, self.most_open = threading.Lock(), 0, 0
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def asked(self, service):
        return [request for request in self.requests if request.service == service]

    def content(self, request):
        query, reply = request.query, io.BytesIO()
        times = {name: UTCDateTime(query[name]) for name in ("starttime", "endtime") if name in query}
        if request.service == "dataselect":
            found = Stream()
            for *codes, start, end in request.bulk:
                chosen = self.stream.select(id=".".join(codes).replace("--", ""))
                found += chosen.slice(UTCDateTime(start), UTCDateTime(end) - 1e-3, nearest_sample=False)
            options = {"format": "MSEED", "reclen": 512}
        elif request.service == "event":
            during = [e for e in self.events if times["starttime"] <= e.origins[0].time <= times["endtime"]]
            found = Catalog([e for e in during if e.magnitudes[0].mag >= float(query["minmagnitude"])])
            options = {"format": "QUAKEML"}
        else:
            found = self.inventory.copy().select(**times, **{name: float(query[name]) for name in BOX if name in query})
            for network in found:
                network.stations = [
                    s for s in network if _fits(network, query, "network") and _fits(s, query, "station")
                ]
                for station in network:
                    station.channels = [channel for channel in station if _fits(channel, query, "channel")]
            found.networks = [network for network in found if any(station.channels for station in network)]
            options = {"format": "STATIONXML", "level": query["level"]}
        if len(found):
            found.write(reply, **options)
        return reply.getvalue()


def _fits(item, query, key):
    return any(fnmatch(item.code, pattern) for pattern in query.get(key, "*").split(","))


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        centre, url = self.server, urlsplit(self.path)
        bulk = [
            line.split() for line in self.rfile.read(int(self.headers["Content-Length"] or 0)).decode().splitlines()
        ]
        query, authorization = dict(parse_qsl(url.query)), self.headers["Authorization"] or ""
        request = Request(time.monotonic(), url.path.split("/")[2], query, bulk, authorization)
        with centre.lock:
            centre.requests.append(request)
            centre.open += 1
            centre.most_open = max(centre.most_open, centre.open)
        time.sleep(centre.delay)
        with centre.lock:
            centre.open -= 1
            mischief, content = centre.mischief(request), centre.content(request)
        if centre.login and request.service == "dataselect":
            if not url.path.endswith("queryauth"):
                mischief = 403
            elif not self.logged_in(authorization):
                return self.send(401, b"", {"WWW-Authenticate": 'Digest realm="FDSN", nonce="1", qop="auth"'})
        return self.reply(mischief, content)

    do_POST = do_GET

    def reply(self, mischief, content):
        if isinstance(mischief, int):
            self.send(mischief, b"")
        elif mischief == "throttle":
            self.send(429, b"", {"Retry-After": "1"})
        elif mischief == "cut":
            self.send(200, content[:1024], {"Content-Length": len(content)})
        elif mischief == "cut with no length":
            self.send(200, content[:700], {"Content-Length": None})
        elif mischief == "no length":
            self.send(200, content, {"Content-Length": None})
        elif mischief == "page":
            self.send(200, b"<html>Down for maintenance</html>")
        elif mischief == "nothing":
            self.send(200, b"")
        elif mischief != "hang up":
            self.send(200 if content else 204, content)

    def send(self, status, content, headers=()):
        self.send_response(status)
        for name, value in {"Content-Length": len(content), **dict(headers)}.items():
            if value is not None:
                self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content)

    def logged_in(self, authorization):
        """RFC 2617, section 3.2.2."""

        def digest(*parts):
            return hashlib.md5(":".join(parts).encode()).hexdigest()

        if not authorization:
            return False
        given, (user, password) = parse_keqv_list(parse_http_list(authorization[7:])), self.server.login
        middle = (given[name] for name in ("nonce", "nc", "cnonce", "qop"))
        return given["response"] == digest(digest(user, "FDSN", password), *middle, digest(self.command, given["uri"]))

    def log_message(self, *_):
        pass
