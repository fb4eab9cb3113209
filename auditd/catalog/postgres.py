"""Connections to a PostgreSQL server, and what is said when there is none."""

import logging
import re
import time
from collections.abc import Callable
from typing import Any

from sqlalchemy import Engine, create_engine

from auditd.config.places import POSTGRESQL, without_secrets
from auditd.errors import AuditdError, BadInput, NotDone

try:
    import psycopg
    from psycopg.conninfo import conninfo_to_dict
except ImportError as missing:
    raise BadInput(
        "A postgresql:// catalog needs psycopg. Run `pip install 'fixity-auditd[postgres]'`."
    ) from missing

log = logging.getLogger(__name__)

PATIENCE_SECONDS = 30.0

Link = psycopg.Connection[Any]

# Each side gives up on a host that has vanished, so that its locks come free.
_DEFAULTS = {
    "connect_timeout": "5",
    "fallback_application_name": "auditd",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "tcp_user_timeout": "30000",
}
_SESSION = (
    "SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 5; SET tcp_user_timeout = 30000;"
    # A claim must outlive a crash of the server, and a time must come back to the last bit.
    "SELECT set_config('synchronous_commit', 'on', false)"
    " WHERE current_setting('synchronous_commit') = 'off';"
    "SET extra_float_digits = 3; SET jit = off"
)
# libpq gives no code for a failed connection, only words.
_REFUSALS = re.compile("authentication failed|no password|does not exist|pg_hba|denied|invalid")


class CatalogUnreachable(NotDone):
    """The database server is away. That says nothing of the catalog, nor of any store."""


def interrupted(label: str, why: object) -> CatalogUnreachable:
    return CatalogUnreachable(
        f"The connection to the catalog {label} was lost ({first_line(why)}). What was recorded "
        "is safe. Run the command again once PostgreSQL is back; the daemon goes on by itself."
    )


def first_line(error: object) -> str:
    return " ".join(str(error).strip().partition("\n")[0].split()).rstrip(".")


class Server:
    def __init__(self, url: str) -> None:
        self._settings: dict[str, Any] = _DEFAULTS | _parsed(url) | {"client_encoding": "UTF8"}
        self.label = without_secrets(url)
        self._has_answered = False

    def connect(self) -> Link:
        """In autocommit mode."""
        try:
            link = psycopg.connect(**self._settings, autocommit=True)
            link.execute(_SESSION)
        except psycopg.Error as error:
            raise self._failure(first_line(error)) from None
        self._has_answered = True
        return link

    def connect_patiently(self, give_up: Callable[[], bool]) -> Link:
        """Sits out the restart of a server that has answered before."""
        deadline, said = time.monotonic() + PATIENCE_SECONDS, False
        while True:
            try:
                return self.connect()
            except CatalogUnreachable:
                if not self._has_answered or give_up() or time.monotonic() > deadline:
                    raise
            if not said:
                log.info("Waiting for %s to answer.", self.label, extra={"action": "waiting"})
                said = True
            time.sleep(0.25)

    def engine(self, give_up: Callable[[], bool]) -> Engine:
        def creator() -> Link:
            link = self.connect_patiently(give_up)
            link.autocommit = False
            return link

        # The URL stays with this object, so SQLAlchemy has no password to print.
        return create_engine(
            "postgresql+psycopg://",
            creator=creator,
            isolation_level="READ COMMITTED",
            max_overflow=-1,
            pool_pre_ping=True,
            use_native_hstore=False,
        )

    def _failure(self, why: str) -> AuditdError:
        why = why.rpartition("failed: FATAL: ")[2].removeprefix("connection failed: ")
        if _REFUSALS.search(why):
            return BadInput(
                f"Cannot open the catalog {self.label}: {why}. Check the user, the password and "
                "the database in `catalog`. The database must exist: `createdb` makes one."
            )
        return CatalogUnreachable(
            f"Cannot reach the catalog {self.label}: {why}. "
            "Check the host and the port in `catalog`, and that PostgreSQL is running."
        )


def _parsed(url: str) -> dict[str, Any]:
    """No message quotes the URL: in a mistaken one, any part may be the password."""
    credentials = url.removeprefix(POSTGRESQL).rpartition("@")[0]
    try:
        if not re.search("[@/?]", credentials):
            return conninfo_to_dict(url)
    except (psycopg.Error, UnicodeError):
        pass
    raise BadInput(
        "`catalog` is not a URL that PostgreSQL understands. Write it as "
        "postgresql://USER@HOST:PORT/DATABASE, and in a password write @ / ? % as %40 %2F %3F %25."
    )
