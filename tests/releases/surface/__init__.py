"""Describes what the running code offers to other programs.

Each part takes an empty folder and gives lists of facts by subject. A release's facts must stay
true, so a change in how a fact is worded here breaks the comparison: only add new ones.
"""

from tests.releases.surface import agent, answers, commands, config, daemon

PARTS = {
    "commands": commands.describe,
    "config": config.describe,
    "answers": answers.of_a_site,
    "models": answers.of_models,
    "daemon": daemon.describe,
    "agent": agent.describe,
}
