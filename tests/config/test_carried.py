import pytest

from auditd.config.carried import without_secrets


@pytest.mark.parametrize("url", ["s3://bucket/box#4", "auditd+https://host:8471", "/srv/what?"])
def test_a_url_of_a_store_is_carried(url):
    assert without_secrets({"url": url}) == ({"url": url}, [])


@pytest.mark.parametrize(
    "url", ["s3://me:hush@bucket", "s3://bucket/p?key=hush", "https://host/?hush", "file:///a?hush"]
)
def test_a_url_that_may_hold_a_secret_is_left_out(url):
    assert without_secrets({"url": url}) == ({}, ["url"])
