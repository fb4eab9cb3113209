"""An agent is on someone else's machine, and is upgraded when they choose."""

import subprocess
import sys
from contextlib import ExitStack, chdir

import pytest

from tests.agent_server import AgentServer
from tests.cli.site import Site, flip
from tests.releases import life
from tests.releases.surface.daemon import serving, until

CONFIG = """
[service]
listen = "127.0.0.1:0"

[stores]
a = {{url = "a"}}
annex = {{url = "{agent.url}", token_file = "{agent.token_file}"}}
"""


@pytest.fixture
def agent(release, tmp_path):
    release.unpack_code(tmp_path / "code")
    with ExitStack() as stack:
        # `python -m` looks in its own folder first.
        with chdir(tmp_path / "code"):
            which = [sys.executable, "-c", "import auditd; print(auditd.__file__)"]
            assert subprocess.check_output(which, text=True).startswith(str(tmp_path.resolve()))
            server = stack.enter_context(AgentServer(tmp_path / "annex", tmp_path / "home"))
        yield server


@pytest.mark.slow
def test_a_released_agent_serves_todays_daemon(agent, tmp_path):
    site = Site(tmp_path)
    site.put("a", life.FILES)
    site.configure(CONFIG.format(agent=agent))
    site.run("init")
    with serving(site):
        until(lambda: all((site / "annex" / name).exists() for name in life.FILES), "the fill")
    site.run("run", "--once")
    assert site.json("audit", "--all")["faults"] == 0

    flip(site / "annex" / life.AWKWARD)
    flip(site / "a/maps/rotten.tif")
    (site / "annex/maps/gone.tif").unlink()
    site.run("inventory", code=3)
    site.run("audit", "--all", code=3)
    assert site.json("repair")["repaired"] == 3

    assert site.files("annex") == site.files("a") == life.FILES
    assert {kept["store"] for kept in site.json("quarantine", "list")} == {"a", "annex"}
    site.run("catalog", "backup")
    assert not any(kept["problem"] for kept in site.json("catalog", "list", "--from", "annex"))
    assert site.json("status")["verdict"].startswith("SAFE")
