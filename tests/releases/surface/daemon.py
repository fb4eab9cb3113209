"""The metrics and routes of a running daemon."""

import re
import time
from contextlib import closing, contextmanager
from http.client import HTTPConnection

from prometheus_client.parser import text_string_to_metric_families

from tests.cli.site import Site
from tests.releases import life

_QUERIES = ("/faults?after=0", "/object?path=maps/mended.tif")
_NAMED_BY_AUDITD = ("state", "kind", "purpose", "bound")


def until(condition, what):
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.05)
    return value


@contextmanager
def serving(site):
    """Runs `auditd run`, and gives a function from a path to the status, type and text."""
    log = site / "daemon.log"
    with log.open("w") as file:
        process = site.spawn("run", stdout=file, stderr=file)

    def address():
        assert process.poll() is None, log.read_text()
        return re.search(r"http://(127\.0\.0\.1:[1-9]\d*)/", log.read_text())

    def get(path):
        with closing(HTTPConnection(host, timeout=60)) as connection:
            connection.request("GET", path)
            reply = connection.getresponse()
            return reply.status, reply.headers.get_content_type(), reply.read().decode()

    try:
        host = until(address, "the daemon")[1]
        yield get
        process.terminate()
        assert process.wait(60) == 0, log.read_text()
    finally:
        process.kill()
        process.wait()


def describe(folder):
    site = Site(folder)
    site.configure(life.CONFIG)
    for store in life.STORES:
        site.put(store, life.FILES)
    site.run("init")
    site.run("run", "--once")
    with serving(site) as get:
        # These come last, from work in the background.
        for late in ("auditd_last_survey_timestamp", "auditd_last_forecast_timestamp"):
            until(lambda late=late: late in get("/metrics")[2], late)
        routes = re.findall(r"/[^\s,]*", get("/no-such-page")[2])
        facts = {f"GET {path}": _reply(*get(path)) for path in sorted([*routes, *_QUERIES])}
        for family in text_string_to_metric_families(get("/metrics")[2]):
            if family.name.startswith("auditd_"):
                facts[family.name] = [family.type, *sorted(set(_series(family)))]
    return facts


def _reply(status, content_type, _text):
    return [f"status {status}", content_type]


def _series(family):
    for sample in family.samples:
        yield sample.name
        for label, value in sample.labels.items():
            yield f"label {label}"
            if label in _NAMED_BY_AUDITD:
                yield f"label {label} = {value}"
