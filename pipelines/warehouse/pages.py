"""Serve a workspace's reports and Data Docs beside the Dagster UI, as a browser follows no link from it to a file."""

import re
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from prodnet.pipelines.warehouse.workspace import Workspace, write_whole

_PAGE = re.compile(r"/(reports|data_docs)/[0-9a-f-]{36}\.html")


def _address_file(workspace: Workspace) -> Path:
    return workspace.cache / "pages-address"


def link_to(workspace: Workspace, page: Path) -> str:
    """Under the address at which `prodnet ui` last served this workspace, or else as a file."""
    known = _address_file(workspace)
    return (
        f"{known.read_text(encoding='utf-8')}/{page.relative_to(workspace.root).as_posix()}"
        if known.exists()
        else page.as_uri()
    )


@contextmanager
def serving_pages(workspace: Workspace, host: str, port: int) -> Iterator[str]:
    """On this port if it is free, and else on any."""

    class Pages(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            page = workspace.root / self.path.lstrip("/")
            if not (_PAGE.fullmatch(self.path) and page.is_file()):
                self.send_error(404)
                return
            self.send_response(200)
            self.send_header("Content-Type", "text/html; charset=utf-8")
            self.end_headers()
            self.wfile.write(page.read_bytes())

        def log_message(self, format: str, *arguments: object) -> None:
            """Requests are not worth a line in the terminal."""

    class Server(ThreadingHTTPServer):
        address_family = socket.AF_INET6 if ":" in host else socket.AF_INET

    try:
        server = Server((host, port), Pages)
    except (OSError, OverflowError):
        server = Server((host, 0), Pages)
    name = socket.gethostname() if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    address = f"http://{name}:{server.server_port}"
    write_whole(_address_file(workspace), address.encode())
    with server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield address
        finally:
            server.shutdown()
