"""One FDSN data centre, through ObsPy's client, with what that lacks: pace, patience and a check of each reply."""

import io
import threading
import time
import urllib.request
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from email.utils import parsedate_to_datetime
from typing import Any, TypeVar

from obspy.clients.fdsn import Client

from lithoscope.core.errors import InputError, StageError, first_line
from lithoscope.formats import limits

Value = TypeVar("Value")

# EarthScope allows ten new connections a second.
_SECONDS_BETWEEN_REQUESTS = 0.125
_LONGEST_PAUSE = 900.0
_MOST_FAILURES_IN_A_ROW = 6
_NO_DATA, _TOO_LARGE, _BUSY = (204, 404), (413, 414), (429, 503)


class RequestError(Exception):
    """One request came to nothing. ``status`` is that of HTTP, or 0 where the reply itself was at fault."""

    def __init__(self, cause: str, status: int = 0) -> None:
        super().__init__(cause)
        self.status = status

    @property
    def too_large(self) -> bool:
        return self.status in _TOO_LARGE


@dataclass(frozen=True)
class Login:
    """Never shown, and never stored."""

    user: str = field(repr=False)
    password: str = field(repr=False)


class DataCentre:
    """Any number of threads may ask at once. They share the pace, and all wait when the centre says it is busy."""

    def __init__(self, provider: str, login: Login | None, tries: int, pause: float, timeout: float) -> None:
        if "@" in provider:
            raise InputError("the provider's address holds a login; remove it, and set it in the environment")
        self.name, self._login = provider, login
        self._tries, self._pause, self._timeout = tries, pause, timeout
        self._lock, self._stopped = threading.Lock(), threading.Event()
        self._next_request, self._failures = 0.0, 0
        self._connect()

    def ask(self, request: Callable[[Client, io.BytesIO], Any], parse: Callable[[bytes], Value]) -> Value | None:
        """The parsed reply, or nothing where there is no data. ``parse`` raises an error for a bad reply.

        `RequestError` concerns this request alone. After `StageError` no other is worth making.
        """
        for attempt in range(self._tries):
            client, watcher = self._connect()
            try:
                value = _attempt(client, watcher, request, parse)
            except RequestError as error:
                failure = error
            else:
                self._failures = 0
                return value
            if failure.status == 401 and self._login:
                raise StageError(f"{self.name} refuses the login; check the user and password in the environment")
            if 300 <= failure.status < 500 and failure.status not in (408, *_BUSY):
                raise failure
            if attempt + 1 < self._tries or failure.status in _BUSY:
                self._back_off(max(self._pause * 2**attempt, watcher.retry_after), failure.status in _BUSY)
        self._failures += 1
        if self._failures >= _MOST_FAILURES_IN_A_ROW:
            raise StageError(f"{self.name} keeps failing ({failure}); try again later, and the download resumes")
        raise failure

    def stop(self) -> None:
        """Make every thread that waits give up."""
        self._stopped.set()

    def _connect(self) -> tuple[Client, "_Watcher"]:
        """A client for one request, since its login keeps a count that threads cannot share."""
        user, password = (self._login.user, self._login.password) if self._login else (None, None)
        try:
            # Discovery would open five connections at once, and we use no parameter that is optional.
            client = Client(self.name, user=user, password=password, timeout=self._timeout, _discover_services=False)
        except ValueError:
            raise InputError(
                f"there is no data centre {self.name!r}; give a name that ObsPy knows, such as GEOFON, or an address"
            ) from None
        watcher = _Watcher(self._wait_for_turn)
        client._url_opener.add_handler(watcher)
        return client, watcher

    def _wait_for_turn(self) -> None:
        while not self._stopped.is_set():
            with self._lock:
                delay = self._next_request - time.monotonic()
                if delay <= 0:
                    self._next_request = time.monotonic() + _SECONDS_BETWEEN_REQUESTS
                    return
            self._stopped.wait(delay)
        raise InterruptedError("the download was stopped")

    def _back_off(self, seconds: float, for_all: bool) -> None:
        seconds = min(seconds, _LONGEST_PAUSE)
        if not for_all:
            self._stopped.wait(seconds)
            return
        with self._lock:
            self._next_request = max(self._next_request, time.monotonic() + seconds)


class _Watcher(urllib.request.BaseHandler):
    """Sees each exchange, redirects and logins too, since ObsPy's errors keep neither status nor headers."""

    def __init__(self, wait_for_turn: Callable[[], None]) -> None:
        self._wait_for_turn = wait_for_turn
        self.status, self.retry_after = 0, 0.0

    def http_request(self, request: Any) -> Any:
        self._wait_for_turn()
        self.status = 0
        # A compressed reply could unpack to any size.
        request.remove_header("Accept-encoding")
        return request

    def http_response(self, request: Any, response: Any) -> Any:
        self.status, self.retry_after = response.status, _seconds_until(response.headers.get("Retry-After", ""))
        read = response.read

        def read_within_limit(*_: Any) -> bytes:
            stated = response.length
            content = (
                b"" if (stated or 0) > limits.REPLY_BYTES else read(limits.REPLY_BYTES + 1 if stated is None else None)
            )
            if max(stated or 0, len(content)) > limits.REPLY_BYTES:
                self.status = _TOO_LARGE[0]
                raise OverflowError(f"the reply is over {limits.REPLY_BYTES:,} bytes")
            return bytes(content)

        response.read = read_within_limit
        return response

    https_request, https_response = http_request, http_response


def _attempt(
    client: Client, watcher: _Watcher, request: Callable[[Client, io.BytesIO], Any], parse: Callable[[bytes], Value]
) -> Value | None:
    reply = io.BytesIO()
    try:
        request(client, reply)
        if not reply.getbuffer():
            # No data is 204. An empty 200 is a reply that was cut off at once.
            raise ValueError("the reply is empty")
        return parse(reply.getvalue())
    # ObsPy and the HTTP library raise many kinds, and some of them carry the request.
    except Exception as error:
        if watcher.status in _NO_DATA:
            return None
        status = 0 if watcher.status == 200 else watcher.status
        cut_off = type(error).__name__ == "IncompleteRead"
        cause = f"HTTP {status}" if status else "the reply is cut off" if cut_off else first_line(error)
        raise RequestError(cause, status) from None


def parse_xml(content: bytes, read: Callable[..., Value], format: str) -> Value:
    """StationXML or QuakeML, through one of ObsPy's readers."""
    if b"<!ENTITY" in content.replace(b"\x00", b""):
        raise ValueError("the reply declares XML entities, which are not expanded")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return read(io.BytesIO(content), format=format)
    except Exception:
        raise ValueError(f"the reply is cut off, or is not {format}") from None


def _seconds_until(retry_after: str) -> float:
    with suppress(ValueError, TypeError, OverflowError):
        if retry_after.strip().isdecimal():
            return float(retry_after)
        return parsedate_to_datetime(retry_after).timestamp() - time.time()
    return 0.0
