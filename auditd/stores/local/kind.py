"""A folder, as a kind of store."""

from typing import TYPE_CHECKING, Any

from auditd.stores.base import Store
from auditd.stores.kind import Can, Key, Kind, Sleep
from auditd.stores.spec import StoreSpec

if TYPE_CHECKING:
    from auditd.stores.examining import Examiner


class FolderKind(Kind):
    name = "local"
    can = Can(open_by_path=True, read_without_network=True, show_half_written_files=True)
    keys = (Key("direct_io", value_type=bool, default=False),)
    singular, plural = "a folder", "folders"
    url_form, url_advice = "an absolute path", "a folder (a mounted share will do)"
    setup_fix = "Create or mount the folder"
    store_module = "auditd.stores.local.store"

    def url(self, scheme: str, rest: str, folder: str) -> str:
        # Imported here, so that a worker starts without them.
        from urllib.parse import unquote

        from auditd.stores.addresses import local_path

        host, slash, path = rest.partition("/")
        if host not in {"", "localhost"} or not slash:
            raise ValueError("a file URL takes three slashes and no host: file:///srv/archive.")
        return local_path("/" + unquote(path, errors="surrogateescape"), folder)

    def open(self, spec: StoreSpec, sleep: Sleep) -> Store:
        from auditd.stores.local.store import LocalStore

        return LocalStore(spec)

    def imagined(self, preset: str, number: int) -> dict[str, Any]:
        return {"url": f"/what-if/{number}", "prices": {"preset": preset}}

    def examiner(self, spec: StoreSpec) -> "Examiner":
        from auditd.stores.local.examining import FolderExaminer

        return FolderExaminer(spec)


KIND = FolderKind()
