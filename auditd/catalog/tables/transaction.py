"""One transaction, with every table."""

from sqlalchemy import Connection

from auditd.catalog.tables.census import Census
from auditd.catalog.tables.contents import Contents
from auditd.catalog.tables.copies import Copies
from auditd.catalog.tables.digests import Digests
from auditd.catalog.tables.erasures import Erasures
from auditd.catalog.tables.faults import Faults
from auditd.catalog.tables.logs import Events, ExposureLog, Notices, Plans
from auditd.catalog.tables.objects import Objects
from auditd.catalog.tables.questions import Questions
from auditd.catalog.tables.stores import Settings, Stores
from auditd.catalog.tables.tallies import Tallies


class Transaction:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.tallies = Tallies(connection)
        self.objects = Objects(connection, self.tallies)
        self.copies = Copies(connection)
        self.questions = Questions(connection)
        self.contents = Contents(connection)
        self.digests = Digests(connection)
        self.stores = Stores(connection, self.tallies)
        self.settings = Settings(connection)
        self.erasures = Erasures(connection, self.settings)
        self.faults = Faults(connection, self.tallies)
        self.exposure = ExposureLog(connection, self.tallies)
        self.events = Events(connection)
        self.notices = Notices(connection)
        self.plans = Plans(connection)
        self.census = Census(connection)
