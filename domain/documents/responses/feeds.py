"""Links to calendars."""

from domain.fields import Instant, response


@response
class FeedResponse:
    """A link to the calendar of either one `caregiver` or one `patient`."""

    id: str
    caregiver: str | None = None
    patient: str | None = None
    created: Instant
    creator: str


@response
class NewFeed(FeedResponse):
    """A link that was just made. Its `path` is the secret, and is never given again."""

    path: str


@response
class FeedList:
    """An agency's calendar links, oldest first."""

    feeds: tuple[FeedResponse, ...]
