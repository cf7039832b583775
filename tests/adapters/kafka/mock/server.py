"""The broker's sockets: framing, TLS and SASL."""

import socket
import struct
import threading
from contextlib import suppress

from kafka import errors
from kafka.protocol import admin, consumer, metadata, producer, sasl

NEWEST = {
    (metadata, "ApiVersions"): 4,
    (metadata, "Metadata"): 8,
    (metadata, "FindCoordinator"): 2,
    (producer, "Produce"): 8,
    (producer, "InitProducerId"): 1,
    (consumer, "Fetch"): 11,
    (consumer, "ListOffsets"): 5,
    (consumer, "JoinGroup"): 5,
    (consumer, "SyncGroup"): 3,
    (consumer, "Heartbeat"): 3,
    (consumer, "LeaveGroup"): 2,
    (consumer, "OffsetCommit"): 7,
    (consumer, "OffsetFetch"): 5,
    (admin, "CreateTopics"): 4,
    (admin, "DescribeConfigs"): 2,
    (admin, "IncrementalAlterConfigs"): 0,
    (sasl, "SaslHandshake"): 1,
    (sasl, "SaslAuthenticate"): 1,
}
APIS = {getattr(module, f"{name}Request").API_KEY: (module, name) for module, name in NEWEST}


class Closing(Exception):
    """The connection is to be closed without an answer."""


class Server:
    """`answer(name, request, Response)` gives the response to whatever needs a login."""

    def __init__(self, answer, tls=None, password=None):
        self._answer, self._tls, self._password = answer, tls, password
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self._sockets = set()
        self._threads = [threading.Thread(target=self._accept, name="mock")]
        self._threads[0].start()

    def close(self):
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self._threads[0].join()
        for each in list(self._sockets):
            with suppress(OSError):
                socket.socket.shutdown(each, socket.SHUT_RDWR)
        for thread in self._threads:
            thread.join()

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                if self._tls:
                    client = self._tls.wrap_socket(client, True, do_handshake_on_connect=False)
                self._sockets.add(client)
                thread = threading.Thread(target=self._serve, args=[client], name="mock")
                self._threads.append(thread)
                thread.start()

    def _serve(self, client):
        """Reads no request before it has answered the last."""
        logged_in = self._password is None
        with client, client.makefile("rb") as stream, suppress(OSError, Closing):
            while request := _read(stream):
                module, name = APIS[request.API_KEY]
                kind = getattr(module, f"{name}Response")
                if name == "ApiVersions":
                    response = kind(api_keys=[(key, 0, NEWEST[api]) for key, api in APIS.items()])
                elif name.startswith("Sasl"):
                    response = self._log_in(name, request, kind)
                    logged_in = name == "SaslAuthenticate" and not response.error_code
                elif logged_in:
                    response = self._answer(name, request, kind)
                else:
                    break
                response.API_VERSION = request.header.request_api_version
                response.with_header(request.header.correlation_id)
                client.sendall(response.encode(header=True, framed=True))
        self._sockets.discard(client)

    def _log_in(self, name, request, kind):
        if name == "SaslHandshake":
            fault = (
                0 if request.mechanism == "PLAIN" else errors.UnsupportedSaslMechanismError.errno
            )
            return kind(error_code=fault, mechanisms=["PLAIN"])
        given = bytes(request.auth_bytes).decode().split("\0")[2]
        if given == self._password:
            return kind(error_code=0, auth_bytes=b"")
        # A broker's login module chooses these words, and a careless one quotes the password.
        refused = errors.SaslAuthenticationFailedError.errno
        return kind(error_code=refused, error_message=f"wrong: {given}", auth_bytes=b"")


def _read(stream):
    size = int.from_bytes(stream.read(4))
    if not 0 < size <= 100 * 2**20:  # the end, or a TLS greeting on a plain port
        return None
    data = stream.read(size)
    if len(data) < size:
        return None
    key, version = struct.unpack_from(">hh", data)
    module, name = APIS[key]
    return getattr(module, f"{name}Request").decode(data, version=version, header=True)
