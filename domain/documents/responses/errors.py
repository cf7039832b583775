"""What a request is answered with when it fails."""

from domain.fields import response


@response
class ErrorResponse:
    """A stable code for programs in `error`, and a sentence for people in `detail`."""

    error: str
    detail: str


@response
class FaultResponse:
    """One thing that is wrong with the input. `field` is empty where it is the whole of it."""

    field: str
    cause: str


@response
class BadInputResponse(ErrorResponse):
    """Input that cannot be used, with its first faults."""

    faults: tuple[FaultResponse, ...]
