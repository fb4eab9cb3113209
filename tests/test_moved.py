"""How old names behave. tests/releases checks that every released one is there."""

from importlib import import_module
from unittest.mock import patch

import pytest

from auditd import moved
from auditd.engine.repair import writer
from auditd.engine.verify import reader


def test_an_old_name_is_the_present_thing():
    from auditd.engine.mending import Mender

    assert Mender is writer.Repairer
    assert Mender.mend is writer.Repairer.repair


def test_setting_an_old_name_sets_the_present_one():
    before = reader.BATCH_BYTES
    with patch("auditd.engine.reading.BATCH_BYTES", 7):
        assert reader.BATCH_BYTES == 7
    assert before == reader.BATCH_BYTES


@pytest.mark.parametrize("path", moved.HOMES)
def test_a_name_that_never_was_is_not_there(path):
    assert not hasattr(import_module(f"auditd.{path}"), "never_released")


def test_a_star_import_gives_the_old_names():
    names = {}
    exec("from auditd.engine.mending import *", names)
    assert names["Mender"] is writer.Repairer
