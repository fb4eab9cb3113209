"""The level for a scrape or for systemd, neither of which can wait for `status`."""

from collections.abc import Collection
from dataclasses import replace

from auditd.catalog.records import Level
from auditd.daemon.forecast import Survey
from auditd.daemon.jobs import View
from auditd.engine.status import StoreStatus
from auditd.units import HOUR

# A survey may rest for an hour, and then wait behind a forecast.
SURVEY_LASTS_SECONDS = 2 * HOUR


def level_now(view: View, survey: Survey | None, braked: Collection[int]) -> Level:
    """`Status.level`, with all that the view knows laid over the last survey.

    Only a survey shows what is overdue, so without a recent one the level is `unsure` at best.
    """
    if (
        survey is None
        or abs(view.now - survey.status.at) > SURVEY_LASTS_SECONDS
        or view.stores.keys() != {store.record.id for store in survey.status.stores}
    ):
        known = {level for level, files in view.totals.by_level.items() if files}
        known.add(Level.REVIEW if braked else Level.UNSURE)
        return next(level for level in Level if level in known)
    stores = tuple(_renewed(view, store, braked) for store in survey.status.stores)
    totals = view.totals
    return replace(
        survey.status, objects=totals.objects, by_level=totals.by_level, stores=stores
    ).level


def _renewed(view: View, store: StoreStatus, braked: Collection[int]) -> StoreStatus:
    record = view.stores[store.record.id]
    return replace(
        store,
        record=record,
        braked=record.id in braked,
        notices=tuple(notice for notice in view.notices if notice.store_id == record.id),
        unlisted=store.unlisted or (record.in_service and record.needs_inventory),
    )
