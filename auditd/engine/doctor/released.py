"""Released functions that know only folders and buckets. auditd itself does not call them."""

from collections.abc import Iterator

from auditd.config import Config
from auditd.engine.doctor.findings import on_sample, on_settings, on_trial
from auditd.engine.doctor.trials import Sight, examiner_of
from auditd.stores.examining import Examiner, Finding, Trial
from auditd.stores.s3.examining import on_versioning
from auditd.stores.spec import StoreSpec


def on_reading(sight: Sight) -> Finding:
    return on_sample(sight, _examiner(local=sight.disk is not None))


def on_bucket(config: Config, name: str, sight: Sight) -> Iterator[Finding]:
    yield on_versioning(sight.versioning)
    yield from on_settings(config, name, sight, examiner_of(config.spec(name)))


def on_writing(trial: Trial, file: str, local: bool) -> Iterator[Finding]:
    return on_trial(trial, file, _examiner(local))


def _examiner(local: bool) -> Examiner:
    """Only its words are used."""
    return examiner_of(StoreSpec("any", "/" if local else "s3://any"))
