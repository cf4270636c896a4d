"""Helpers for pages in a browser."""

import contextlib
import socket
import socketserver
import threading
import zipfile

from python_calamine import CalamineWorkbook

_BAD_GATEWAY = b"HTTP/1.1 502 Bad Gateway\r\nContent-Length: 4\r\nConnection: close\r\n\r\nDown"


def watch_console(page, errors):
    page.set_default_timeout(90_000)
    page.on("console", lambda line: line.type == "error" and errors.append(line.text))
    page.on("pageerror", lambda error: errors.append(str(error)))


def region(page, name):
    return page.get_by_role("region", name=name, exact=True)


def downloaded(page, panel):
    """The rows of a panel's workbook, which must be a sound archive with no formula."""
    with page.expect_download() as download:
        panel.get_by_role("button", name="Download xlsx").click()
    assert download.value.suggested_filename.endswith(".xlsx")
    with download.value.path().open("rb") as file:
        assert b"<f>" not in zipfile.ZipFile(file).read("xl/worksheets/sheet1.xml")
        file.seek(0)
        return CalamineWorkbook.from_filelike(file).get_sheet_by_index(0).to_python()


class Proxy(socketserver.ThreadingTCPServer):
    """Relays to a loopback port, except while it is ``down``, when it answers 502."""

    daemon_threads = True

    def __init__(self, port):
        super().__init__(("127.0.0.1", 0), None)
        self.url, self._port = f"http://127.0.0.1:{self.server_address[1]}", port
        self._is_down, self._clients = False, []
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    @contextlib.contextmanager
    def down(self):
        self._is_down = True
        for client in self._clients:
            with contextlib.suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)
        yield
        self._is_down = False

    def finish_request(self, client, _):
        self._clients.append(client)
        with contextlib.suppress(OSError):
            if self._is_down:
                client.recv(65536)
                return client.sendall(_BAD_GATEWAY)
            with socket.create_connection(("127.0.0.1", self._port)) as server:
                threading.Thread(target=_copy, args=(server, client), daemon=True).start()
                _copy(client, server)


def _copy(source, target):
    with contextlib.suppress(OSError):
        while data := source.recv(65536):
            target.sendall(data)
    with contextlib.suppress(OSError):
        target.shutdown(socket.SHUT_RDWR)
