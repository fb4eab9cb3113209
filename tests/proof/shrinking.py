"""Makes a failed history as short and as plain as it can be while it breaks the same rule."""

from tests.proof.settings import Settings
from tests.proof.trial import replay


def shrink(program, trial, ignored=()):
    tried = set()
    while True:
        for settings, steps in _simpler(trial.settings, trial.steps):
            if (settings, steps) in tried:
                continue
            tried.add((settings, steps))
            other = replay(program, settings, steps, ignored)
            if other.complaint and other.complaint.rule == trial.complaint.rule:
                trial = other
                break
        else:
            return trial


def _simpler(settings, steps):
    usual = Settings()
    if settings.files > 100:
        yield settings._replace(files=4), steps
    size = len(steps)
    while size:
        for start in range(0, len(steps), size):
            yield settings, steps[:start] + steps[start + size :]
        size //= 2
    for key in settings.unusual():
        plainer = settings._replace(**{key: getattr(usual, key)})
        if plainer.copies <= sum(kind != "spare" for kind in plainer.kinds().values()):
            yield plainer, steps
    for at, step in enumerate(steps):
        if " !" in step:
            yield settings, (*steps[:at], step.partition(" !")[0], *steps[at + 1 :])
