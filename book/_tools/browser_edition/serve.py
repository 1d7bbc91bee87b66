"""Serve a folder on this machine, under a path, as a plain static host would."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

PREFIX = "/some/course"
# Any host has a type for these. A stock nginx has none for .mjs, and an old one none for .wasm.
KNOWN_TYPES = {
    ".html",
    ".css",
    ".js",
    ".json",
    ".txt",
    ".svg",
    ".png",
    ".webp",
    ".pdf",
}


@dataclass
class Host:
    url: str = ""
    sent: int = 0  # bytes, uncompressed
    missing: list[str] = field(default_factory=list)
    withheld: str | None = None  # the name of a file that the host fails to send
    knows_every_type: bool = False


@contextmanager
def serve(folder: Path, keep_seconds: int = 600) -> Iterator[Host]:
    """A browser may keep what it gets for `keep_seconds`. GitHub Pages allows 600."""
    host, counting = Host(), threading.Lock()

    class Handler(SimpleHTTPRequestHandler):
        def guess_type(self, path: Any) -> str:
            known = host.knows_every_type or Path(path).suffix in KNOWN_TYPES
            return super().guess_type(path) if known else "application/octet-stream"

        def do_GET(self) -> None:
            if self.path.partition("?")[0].endswith(f"/{host.withheld}"):
                self.send_error(503)
            else:
                super().do_GET()

        def translate_path(self, path: str) -> str:
            inside = path.startswith(f"{PREFIX}/")
            return super().translate_path(
                path.removeprefix(PREFIX) if inside else "/outside"
            )

        def send_response(self, code: int, message: str | None = None) -> None:
            super().send_response(code, message)
            if code == 404:
                host.missing.append(self.path)
            elif code < 400:
                self.send_header("Cache-Control", f"max-age={keep_seconds}")

        def copyfile(self, source: Any, outputfile: Any) -> None:
            content = source.read()
            with counting:
                host.sent += len(content)
            outputfile.write(content)

        def log_message(self, *_: Any) -> None:  # type: ignore[override]
            pass

    class Server(ThreadingHTTPServer):
        request_queue_size = 64

        def handle_error(self, *_: Any) -> None:  # type: ignore[override]
            """A page that is closed drops its connections."""

    with Server(
        ("127.0.0.1", 0), partial(Handler, directory=str(folder))
    ) as server:
        host.url = f"http://127.0.0.1:{server.server_port}{PREFIX}/"
        threading.Thread(
            target=server.serve_forever, args=[0.02], daemon=True
        ).start()
        try:
            yield host
        finally:
            server.shutdown()
