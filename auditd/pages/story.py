"""One object's page: its copies, its faults and what people decided about it."""

import re

from auditd.catalog.records import DAMAGED
from auditd.engine.changes import KINDS
from auditd.engine.context import Engine
from auditd.engine.status import Story, story
from auditd.errors import BadInput
from auditd.names import from_text
from auditd.pages.live import live_page

_ESCAPE = re.compile(rb"\\(x[0-9a-f]{2}|[\\nrt])")


def story_page(engine: Engine, typed: str) -> str:
    found = _look_up(engine, from_text(typed))
    record = found.record
    damaged = [i for i, copy in sorted(record.copies.items()) if copy.state in DAMAGED]
    asked = {store_id: KINDS[question] for store_id, question in record.questions.items()}
    return live_page(
        "story.html", story=found, record=record, damaged=damaged, asked=asked, steps=found.steps
    )


def _look_up(engine: Engine, typed: bytes) -> Story:
    """A form can send only UTF-8, so a name is also taken in the way that the pages write it."""
    if not typed or b"\0" in typed:
        raise BadInput("Give a file's path, from the root of the stores.")
    try:
        return story(engine, typed)
    except BadInput:
        meant = _ESCAPE.sub(lambda m: m[0].decode("unicode_escape").encode("latin-1"), typed)
        if meant == typed or b"\0" in meant:
            raise
    return story(engine, meant)
