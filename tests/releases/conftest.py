import pytest

from tests.releases.pinned import releases


@pytest.fixture(autouse=True)
def no_other_configuration(monkeypatch):
    monkeypatch.delenv("AUDITD_CONFIG", raising=False)


@pytest.fixture(params=releases(), ids=str)
def release(request):
    return request.param
