"""A folder behind an agent, as a kind of store."""

import re
from typing import TYPE_CHECKING, Any

from auditd.stores.addresses import AGENT_PORT, host_and_port, is_loopback, local_path
from auditd.stores.base import Store
from auditd.stores.kind import Can, Key, Kind, Sleep
from auditd.stores.spec import StoreSpec

if TYPE_CHECKING:
    from auditd.stores.examining import Examiner

_NO_TOKEN = "an agent needs `token_file`: a file that holds its token."


class AgentKind(Kind):
    name = "agent"
    can = Can(hash_remotely=True, pace_itself=True, delete=False)
    keys = (Key("token_file", local_path, if_missing=_NO_TOKEN), Key("ca_file", local_path))
    singular, plural = "an agent", "agents"
    url_form, url_advice = "auditd+https://host:port", "an agent's auditd+https://host:port"
    setup_fix = "Check that the agent runs, and its url, token_file and ca_file"
    store_module = "auditd.stores.agent.store"

    def url(self, scheme: str, rest: str, folder: str) -> str:
        address = rest.rstrip("/").lower()
        if "@" in address:
            raise ValueError("must not hold the token. Put it in a file, and set `token_file`.")
        if re.search(r"[/?#]", address):
            raise ValueError("takes only a host and a port. The agent's --root chooses the folder.")
        if ":" not in address or address.endswith("]"):
            address += f":{AGENT_PORT}"
        host, _ = host_and_port(address)
        if scheme == "auditd+http" and not is_loopback(host):
            raise ValueError(
                "would send the token in the clear. Beyond loopback, use auditd+https://."
            )
        return f"{scheme}://{address}"

    def open(self, spec: StoreSpec, sleep: Sleep) -> Store:
        from auditd.stores.agent.store import AgentStore

        return AgentStore(spec)

    def imagined(self, preset: str, number: int) -> dict[str, Any]:
        return {"url": f"auditd+https://what-if-{number}.invalid", "token_file": "/what-if/token"}

    def examiner(self, spec: StoreSpec) -> "Examiner":
        from auditd.stores.agent.examining import AgentExaminer

        return AgentExaminer(spec)


KIND = AgentKind()
