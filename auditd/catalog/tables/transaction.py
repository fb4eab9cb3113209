"""One transaction, with every table."""

from sqlalchemy import Connection

from auditd.catalog.tables import (
    Census,
    Copies,
    Digests,
    Events,
    ExposureLog,
    Faults,
    Notices,
    Objects,
    Plans,
    Settings,
    Stores,
    Tallies,
)


class Transaction:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.tallies = Tallies(connection)
        self.objects = Objects(connection, self.tallies)
        self.copies = Copies(connection)
        self.digests = Digests(connection)
        self.stores = Stores(connection, self.tallies)
        self.settings = Settings(connection)
        self.faults = Faults(connection, self.tallies)
        self.exposure = ExposureLog(connection, self.tallies)
        self.events = Events(connection)
        self.notices = Notices(connection)
        self.plans = Plans(connection)
        self.census = Census(connection)
