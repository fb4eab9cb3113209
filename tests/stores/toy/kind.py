from dataclasses import replace

from auditd.stores.addresses import local_path
from auditd.stores.examining import Examiner, Facts, note
from auditd.stores.kind import Key, Kind
from auditd.stores.local.store import LocalStore

PRICES = {"toy-shop": {"date": "2026-12", "origin": "made up", "storage_per_tb_month": 7}}


def check_shelves(shelves, folder):
    if shelves < 1:
        raise ValueError("a toy box has at least one shelf.")
    return shelves


class ToyExaminer(Examiner):
    reached = "The lid opens."

    def look(self, place):
        text = f"It has {self.spec.option('shelves')} shelves."
        return Facts(findings=(note("shelves", text, "Tidy them."),))


class ToyKind(Kind):
    name = "toy"
    keys = (
        Key("room", local_path, if_missing="a toy box needs a `room`."),
        Key("shelves", check_shelves, int, default=2),
    )
    singular, plural = "a toy box", "toy boxes"
    url_form = url_advice = "toy://box"
    setup_fix = "Buy the box"
    store_module = "auditd.stores.local.store"
    price_presets = PRICES

    def url(self, scheme, rest, folder):
        if not rest.rstrip("/").isalpha():
            raise ValueError("names a box in letters, as in toy://box.")
        return f"toy://{rest.rstrip('/').lower()}"

    def open(self, spec, sleep):
        box = spec.url.removeprefix("toy://")
        return LocalStore(replace(spec, url=f"{spec.option('room')}/{box}"))

    def price_preset(self, storage_class, presets):
        return "toy-shop"

    def imagined(self, preset, number):
        return {"url": f"toy://{'x' * number}", "room": "/what-if"}

    def examiner(self, spec):
        return ToyExaminer(spec)


KIND = ToyKind()
