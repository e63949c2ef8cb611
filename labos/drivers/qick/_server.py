"""Serving a simulated board as a real one is served, but on the loopback address alone."""

from __future__ import annotations

import secrets
import select
import threading
from typing import Any

from labos._extras import require
from labos.drivers.qick._connection import NAME_SERVER, Address
from labos.drivers.qick._loopback import SimulatedBoard


class Server:
    """A name server and a board behind one port of 127.0.0.1, in a thread."""

    def __init__(self, board: SimulatedBoard) -> None:
        pyro, naming = require("Pyro4", "qick"), require("Pyro4.naming", "qick")
        self.board = board
        self.key = secrets.token_bytes(32)
        """Pickles run code, so only messages that are signed with this are read."""
        own = {"SERIALIZERS_ACCEPTED": {"pickle"}, "SERVERTYPE": "multiplex", "NATHOST": None}
        before = {name: getattr(pyro.config, name) for name in own}
        try:
            _configure(pyro.config, own)
            self._daemon = daemon = pyro.Daemon("127.0.0.1")
        finally:
            _configure(pyro.config, before)
        daemon._pyroHmacKey = self.key
        self.address = Address("127.0.0.1", daemon.sock.getsockname()[1])
        pyro.expose(type(board))
        names = naming.NameServer()
        names.register(self.address.name, daemon.register(board))
        daemon.register(names, NAME_SERVER)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._serve, name="simulated QICK", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _serve(self) -> None:
        with self._daemon as daemon:
            while not self._closing.is_set():
                if ready := select.select(daemon.sockets, [], [], 0.02)[0]:
                    daemon.events(ready)
            # The daemon closes only the socket on which it listens.
            for client in daemon.sockets:
                if client is not daemon.sock:
                    client.close()


def _configure(config: Any, values: dict[str, Any]) -> None:
    for name, value in values.items():
        setattr(config, name, value)
