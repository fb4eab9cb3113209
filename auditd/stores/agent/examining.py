"""What `auditd doctor` says about an agent."""

from auditd.stores.examining import Examiner


class AgentExaminer(Examiner):
    reach_fix = "Check that the agent runs, and `url`, `token_file` and `ca_file`."
    read_right = "use s3:GetObject"
