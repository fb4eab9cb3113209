"""What `auditd doctor` asks a bucket."""

from typing import TYPE_CHECKING

from auditd.stores.base import Entry, Store
from auditd.stores.examining import Examiner, Facts, Finding, Removing, Trial, note, ok

if TYPE_CHECKING:
    from auditd.stores.s3.quirks import Quirks


class BucketExaminer(Examiner):
    reach_fix = "Check `url`, `endpoint`, the network and the credentials."
    read_right = "use s3:GetObject"
    write_right = "use s3:PutObject"
    delete_right = "s3:DeleteObject"

    def look(self, place: str) -> Facts:
        quirks = self._quirks()
        versioning = quirks.versioning()
        return Facts(None, versioning, quirks.locks_new_objects(), (on_versioning(versioning),))

    def try_quirks(self, store: Store, written: Entry, trial: Trial, removing: Removing) -> None:
        trial.conditional = self._quirks().honours_conditions(written.name)

    def remove_versions(self, name: bytes) -> None:
        self._quirks().remove_versions(name)

    def writes_cold(self) -> bool:
        return self.spec.storage_class in ("GLACIER", "DEEP_ARCHIVE")

    def _quirks(self) -> "Quirks":
        from auditd.stores.s3.quirks import Quirks  # only the worker needs boto3

        return Quirks(self.spec)


def on_versioning(versioning: bool | None) -> Finding:
    if versioning:
        return ok("versioning", "Versioning is on.")
    if versioning is None:
        fix = "Allow s3:GetBucketVersioning, or look in the provider's console."
        return note("versioning", "The server does not say whether it keeps versions.", fix)
    text = "Versioning is off, so what is overwritten or deleted there is gone."
    return note("versioning", text, "Turn it on for the bucket, if the provider offers it.")
