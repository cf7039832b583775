"""Links to calendars."""

from domain.fields import Instant, response


@response
class FeedResponse:
    """A link to the calendar of either one `caregiver` or one `patient`.

    It has `ended` once that person has left, and then no longer works.
    """

    id: str
    caregiver: str | None = None
    patient: str | None = None
    created: Instant
    creator: str
    ended: bool | None = None


@response
class NewFeed(FeedResponse):
    """A link that was just made. Its `path` is the secret, and is never given again.

    `url` is the whole address. It is left out where the daemon has no public URL and the caller
    is not on the daemon's own machine.
    """

    path: str
    url: str | None = None


@response
class FeedList:
    """An agency's calendar links, oldest first."""

    feeds: tuple[FeedResponse, ...]
