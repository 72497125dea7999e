"""Follows docs/new-paradigm.md, in a copy of the checkout."""

import json
import re
import shutil
from pathlib import Path

from tests.runs import Command, table

ROOT = Path(__file__).parents[2]
# One process runs all the commands, to import the scientific libraries only once.
IN_TURN = """
import sys
from motorlab.cli import main
for line in sys.argv[1:]:
    sys.argv[1:] = line.split()
    try:
        status = main()
    except SystemExit as ended:
        status = ended.code
    assert not status, line
"""


def test_the_guides_paradigm_is_simulated_analysed_and_offered(tmp_path):
    guide = (ROOT / "docs" / "new-paradigm.md").read_text(encoding="utf-8")
    checkout = tmp_path / "checkout"
    for package in ("analysis", "experiments", "hardware", "motorlab", "paradigms"):
        shutil.copytree(ROOT / package, checkout / package)
    for file, code in re.findall(r"```python\n# (\S+)\n(.*?)```", guide, re.DOTALL):
        (checkout / file).write_text(code, encoding="utf-8")

    commands = re.findall(r"^python run\.py (.+)$", guide, re.MULTILINE)
    with Command(*commands, program=("-c", IN_TURN), cwd=checkout) as run:
        assert run.finish() == 0, run.output

    events = table(next(checkout.glob("trial-data/**/*.xdf")), "events")
    cues = events[events.trial_type.str.startswith("cue/")]
    assert cues.value_counts(["trial_type", "value"]).to_dict() == {
        ("cue/hand", 71): 30,
        ("cue/feet", 72): 30,
    }
    results = json.loads((checkout / "trial-results" / "results.json").read_text(encoding="utf-8"))
    assert sorted(results["classes"]) == ["feet", "hand"]
    assert results["headline"]["p_value"] < 0.01
    assert (tmp_path / "my-study" / "hand_feet.py").exists()
    assert "cue_seconds = 3.0" in (tmp_path / "my-study" / "protocol-hand-feet.toml").read_text()
