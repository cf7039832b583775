"""The commands for running Homeround in production."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from homeround.settings import Settings

app = typer.Typer()
tokens = typer.Typer(help="Create, list and revoke access tokens.", no_args_is_help=True)
letters = typer.Typer(
    help="List and resubmit the Kafka records that were refused.", no_args_is_help=True
)
app.add_typer(tokens, name="token")
app.add_typer(letters, name="dead-letters")

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON for programs.")]
Db = Annotated[str | None, typer.Option(metavar="URL", help="[default: sqlite:///homeround.db]")]
Kafka = Annotated[str | None, typer.Option(metavar="HOST:PORT", help="Kafka's bootstrap servers.")]


class Scope(StrEnum):
    READ = "read"
    WRITE = "write"


def positive(seconds: float) -> float:
    if not seconds > 0:
        raise typer.BadParameter("must be more than 0 seconds")
    return seconds


def _settings(**options: object) -> "Settings":
    from homeround.settings import read_settings

    return read_settings(**options)


@app.command()
def send(
    file: Annotated[Path, typer.Argument(help="Events, one JSON object a line.")],
    url: Annotated[str | None, typer.Option(help="[default: http://127.0.0.1:8080]")] = None,
    kafka: Kafka = None,
    agency: Annotated[str | None, typer.Option(help="For events that name none.")] = None,
    wait: Annotated[bool, typer.Option("--wait", help="Print each decision.")] = False,
) -> None:
    """Submit events over HTTP, with the token in HOMEROUND_TOKEN, or over Kafka."""
    from homeround.cli.send import send_file

    send_file(_settings(url=url, kafka=kafka), file, agency, url is not None, wait)


@app.command()
def backup(file: Path, db: Db = None) -> None:
    """Write every agency and token to an archive. The daemon may be running."""
    from homeround.cli.admin import save

    save(_settings(db=db).db, None, file)


@app.command()
def export(
    agency: str,
    output: Annotated[Path | None, typer.Option("--output", "-o")] = None,
    db: Db = None,
) -> None:
    """Write one agency with its log to an archive, or to standard output."""
    from homeround.cli.admin import save

    save(_settings(db=db).db, agency, output)


@app.command()
def restore(file: Path, db: Db = None) -> None:
    """Load a backup or an exported agency. Nothing in the database is overwritten."""
    from homeround.cli import admin as storage

    storage.restore(_settings(db=db).db, file)


@app.command()
def erase(agency: str, patient: str, db: Db = None) -> None:
    """Erase a discharged patient's personal data, for good."""
    from homeround.cli import admin as storage

    storage.erase(_settings(db=db).db, agency, patient)


@tokens.command("create")
def create_token(
    agency: Annotated[str | None, typer.Option(help="The agency that it is for.")] = None,
    all_agencies: Annotated[
        bool, typer.Option("--all-agencies", help="For Prometheus and administrators.")
    ] = False,
    scope: Scope = Scope.READ,
    name: Annotated[str, typer.Option(help="Recorded as the sender of its events.")] = "unnamed",
    db: Db = None,
) -> None:
    """Print a new token. From the first one on, every request needs a token."""
    from homeround.cli import admin as storage

    if bool(agency) == all_agencies:
        raise typer.BadParameter("give either --agency or --all-agencies")
    storage.create_token(_settings(db=db).db, name, agency or None, scope == Scope.WRITE)


@tokens.command("list")
def list_tokens(db: Db = None) -> None:
    """Show each token's id, name and scope."""
    from homeround.cli import admin as storage

    storage.list_tokens(_settings(db=db).db)


@tokens.command("revoke")
def revoke_token(token_id: Annotated[str, typer.Argument(metavar="ID")], db: Db = None) -> None:
    """Make a token useless, at once and on every replica."""
    from homeround.cli import admin as storage

    storage.revoke_token(_settings(db=db).db, token_id)


@letters.command("list")
def list_letters(
    kafka: Kafka = None,
    everything: Annotated[
        bool, typer.Option("--all", help="Also those that were dealt with.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Show each record's origin and cause; with --json, the record too."""
    from homeround.cli.send import list_dead_letters

    list_dead_letters(_settings(kafka=kafka), everything, as_json)


@letters.command("resubmit")
def resubmit_letters(
    origins: Annotated[list[str] | None, typer.Argument()] = None, kafka: Kafka = None
) -> None:
    """Send these records again; or all that are listed, which takes them off the list."""
    from homeround.cli.send import settle_dead_letters

    settle_dead_letters(_settings(kafka=kafka), origins or [], resubmit=True)


@letters.command("dismiss")
def dismiss_letters(kafka: Kafka = None) -> None:
    """Take all records off the list without sending them."""
    from homeround.cli.send import settle_dead_letters

    settle_dead_letters(_settings(kafka=kafka), [], resubmit=False)
