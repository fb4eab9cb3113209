"""Taking up the digests of checksum lists."""

from auditd.engine.imports.importing import Outcomes, import_manifests
from auditd.engine.imports.matching import Matched

__all__ = ["Matched", "Outcomes", "import_manifests"]
