"""A TCP relay on loopback between a client and a test's own server. It can delay and cut."""

import contextlib
import random
import socket
import threading
import time
from urllib.parse import urlsplit


class Relay:
    """Holds each piece from the client for up to `delay` seconds."""

    def __init__(self, url, delay=0.0):
        self._port, self._delay, self._random = urlsplit(url).port, delay, random.Random(0)
        self._listener, self._open = socket.create_server(("127.0.0.1", 0)), []
        self.url = f"http://127.0.0.1:{self._listener.getsockname()[1]}"
        self.up = True

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *error):
        self._open.append(self._listener)
        self.cut()

    def cut(self):
        self.up = False
        while self._open:
            with contextlib.suppress(OSError), self._open.pop() as end:
                end.shutdown(socket.SHUT_RDWR)

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                client = self._listener.accept()[0]
                if not self.up:
                    client.close()
                    continue
                server = socket.create_connection(("127.0.0.1", self._port))
                self._open += [client, server]
                for ends in ((client, server, self._delay), (server, client, 0)):
                    ends[1].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._pump, args=ends, daemon=True).start()

    def _pump(self, source, target, delay):
        with contextlib.suppress(OSError):
            while piece := source.recv(65536):
                time.sleep(self._random.uniform(0, delay))
                target.sendall(piece)
            target.shutdown(socket.SHUT_WR)
