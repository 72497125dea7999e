"""Whatever can change a participant's results makes a study analyse them again."""

import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from analysis.options import make_options
from analysis.study.participants import Participant
from analysis.study.running import study
from tests.support import CHECKOUT, planted

FOLDER = "sub-01/ses-1/eeg"
STEM = f"{FOLDER}/sub-01_ses-1_task-mi"


def write(root, name, text="1"):
    (root / name).parent.mkdir(parents=True, exist_ok=True)
    (root / name).write_text(text, encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "matters"),
    [
        (f"{STEM}_eeg.vhdr", True),
        (f"{STEM}_events.tsv", True),
        (f"{FOLDER}/named-in-the-header.eeg", True),
        (f"{FOLDER}/sub-01_ses-1_electrodes.tsv", True),
        ("sub-01/sub-01_channels.tsv", True),
        ("task-mi_channels.tsv", True),
        ("task-mi_eeg.json", True),
        ("task-other_channels.tsv", False),
        ("participants.tsv", False),
        (f"{FOLDER}/sub-02_eeg.vhdr", False),
        (f"{FOLDER}/report.html", False),
    ],
)
def test_a_file_that_may_be_read_changes_the_fingerprint(tmp_path, name, matters):
    write(tmp_path, f"{STEM}_eeg.vhdr", "0")
    participant = Participant("01", [tmp_path / f"{STEM}_eeg.vhdr"], tmp_path / "out")
    fingerprints = [participant.fingerprint(make_options())]
    for text in "12":  # It is added, and then edited with no change of its size or its time.
        write(tmp_path, name, text)
        os.utime(tmp_path / name, (1e9, 1e9))
        fingerprints.append(participant.fingerprint(make_options()))
    assert len(set(fingerprints)) == (3 if matters else 1)


@pytest.mark.usefixtures("no_pictures")
def test_a_channel_marked_bad_in_an_inherited_table_is_left_out(tmp_path):
    rng = np.random.default_rng(0)
    scene = planted.white_noise(["C3", "Cz", "C4"], 125, planted.random_trials(12, rng), rng)
    scene.save(tmp_path / "data" / f"{STEM}_eeg.fif")
    options = make_options(events=planted.EVENTS, permutations=100)
    for status, channels in (("good", ["C3", "Cz", "C4"]), ("bad", ["Cz", "C4"])):
        rows = f"name\ttype\tstatus\nC3\tEEG\t{status}\nCz\tEEG\tgood\nC4\tEEG\tgood\n"
        write(tmp_path / "data", "task-mi_channels.tsv", rows)
        study(tmp_path / "data", tmp_path / "out", options, jobs=1)
        assert (
            json.loads((tmp_path / "out/sub-01/results.json").read_bytes())["channels"] == channels
        )


@pytest.mark.slow
def test_a_change_to_motorlabs_code_changes_the_stamps(tmp_path):
    for package in ("analysis", "paradigms"):
        shutil.copytree(CHECKOUT / package, tmp_path / package)
    code = (
        "from analysis.study.stamps import software_stamps as stamps\n"
        "before = stamps()\n"
        "open('analysis/cleaning/bands.py', 'a').write('MU = Band(7, 13)')\n"
        "stamps.cache_clear()\n"
        "print(before == stamps(), any(str(part).startswith('pyxdf ') for part in before))"
    )
    result = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert result.stdout.split() == ["False", "True"], result.stderr
