"""Failure domains: the site, provider and administrator that stores may share."""

from auditd.config import Config

UNNAMED_SITE = "this host's site"


def failure_domains(config: Config, name: str) -> frozenset[tuple[str, str]]:
    """Pairs of a kind and a label. Folders that name no site are taken to share one."""
    store = config.stores.get(name)
    if store is None:
        return frozenset()
    labels = {
        "site": store.site or (UNNAMED_SITE if store.can.open_by_path else None),
        "provider": store.provider,
        "admin": store.admin,
    }
    return frozenset((kind, label) for kind, label in labels.items() if label)
