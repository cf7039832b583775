"""Why Kafka could not be used, in words that quote no record and no secret.

The client's own messages may quote either, so only what the operating system or the TLS library
said about a connection is passed on.
"""

from kafka import errors

from daemon.ports import Unavailable

_NO_ANSWER = "the broker did not answer in time"
_HUNG_UP = "the broker closed the connection: it is stopping, or expects other TLS or SASL settings"
_CAUSES: dict[type[BaseException], str] = {
    errors.SaslAuthenticationFailedError: "the broker refused the user name or the password",
    errors.UnsupportedSaslMechanismError: "the broker does not offer this SASL mechanism",
    errors.IllegalSaslStateError: "the broker does not expect SASL on this port",
    errors.InvalidReceiveError: "the answer is not Kafka's: the port may expect TLS",
    errors.KafkaTimeoutError: _NO_ANSWER,
    errors.RequestTimedOutError: _NO_ANSWER,
}
_PLAINER = {
    "ECONNREFUSED": "the connection was refused",
    "DNS Resolution failure": "the host name is not known",
    "Connection timed out": _NO_ANSWER,
    "socket disconnected": _HUNG_UP,
    "Connection reset": _HUNG_UP,
    "EOF occurred": _HUNG_UP,
}


class KafkaFailed(Unavailable):
    """Kafka cannot be reached, or has refused us. The message is safe to log."""


def cause_of(error: BaseException) -> str:
    if type(error) in _CAUSES:
        return _CAUSES[type(error)]
    if isinstance(error, errors.KafkaConnectionError):
        said = str(error.args[0]) if error.args else "the connection was lost"
        return next((plain for sign, plain in _PLAINER.items() if sign in said), said)
    if isinstance(error, errors.BrokerResponseError) and error.message:
        return f"the broker answered {error.message}"
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    return f"the client failed with {type(error).__name__}"


def is_silence(error: BaseException) -> bool:
    """Whether this only says that time ran out."""
    return cause_of(error) == _NO_ANSWER
