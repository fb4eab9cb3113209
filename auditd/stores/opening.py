"""The one place where a store and its wrappers are put together."""

import time
from collections.abc import Callable

from auditd.errors import BadInput
from auditd.stores.base import Store
from auditd.stores.kinds import all_kinds, kind_of
from auditd.stores.readonly import ReadOnly
from auditd.stores.retry import Retrying
from auditd.stores.spec import StoreSpec
from auditd.stores.throttle import Throttled


def open_store(spec: StoreSpec, sleep: Callable[[float], None] = time.sleep) -> Store:
    """Does no I/O: a store that is away shows at the first call."""
    try:
        kind = kind_of(spec.url)
    except LookupError:
        *forms, last = (kind.url_form for kind in all_kinds())
        raise BadInput(
            f"the url of store {spec.name} must be {', '.join(forms)} or {last}"
        ) from None
    store: Store = Retrying(kind.open(spec, sleep), sleep, spec.timeout_seconds)
    if spec.max_read_bytes_per_second and not kind.can.pace_itself:
        store = Throttled(store, spec.max_read_bytes_per_second, spec.pace_file, sleep)
    return ReadOnly(store) if spec.read_only else store
