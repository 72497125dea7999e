"""`analyze` beside the script that a user would write, and how it and `study` grow.

An argument names one part: analyses, plain_script or studies.
"""

import sys
import tempfile
from pathlib import Path

from benchmarks.commands import measure
from experiments.session.virtual_run import simulate

PLAIN = """
import sys, mne, numpy as np, pyxdf
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import KFold, permutation_test_score
from sklearn.pipeline import make_pipeline

streams = {s["info"]["type"][0]: s for s in pyxdf.load_xdf(sys.argv[1])[0]}
eeg, markers = streams["EEG"], streams["Markers"]
raw = mne.io.RawArray(eeg["time_series"][:, :6].T * 1e-6, mne.create_info(6, 256, "eeg"))
names = [name for name, in markers["time_series"]]
raw.set_annotations(mne.Annotations(markers["time_stamps"] - eeg["time_stamps"][0], 0, names))
events, _ = mne.events_from_annotations(raw, {"cue/left": 1, "cue/right": 2})
epochs = mne.Epochs(raw.filter(8, 30), events, tmin=0.5, tmax=2.5, baseline=None)
decoder = make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression())
print(permutation_test_score(
    decoder, epochs.get_data(), events[:, 2], cv=KFold(10), n_permutations=1000, n_jobs=-1
))
"""


def analyses(folder):
    print(f"--help: {min(measure('-m', 'motorlab', '--help').seconds for _ in range(5)):.2f} s")
    ours = {}
    for paradigm in ("arrow-cues", "double-step"):
        xdf = simulate(paradigm, folder / paradigm, seed=1)
        ours[paradigm] = measure("-m", "motorlab", "analyze", xdf, "--out", folder / "out")
        print(f"{paradigm}: {ours[paradigm].seconds:.1f} s, {ours[paradigm].megabytes:.0f} MB")
    xdf = simulate("arrow-cues", folder / "long", seed=1, settings=["trials=1400"])
    seconds, memory = measure("-m", "motorlab", "analyze", xdf, "--out", folder / "out")
    print(
        f"1,400 trials: {seconds / ours['arrow-cues'].seconds:.1f} times as long, {memory:.0f} MB"
    )


def plain_script(folder):
    xdf = simulate("arrow-cues", folder / "plain", seed=1)
    ours, _ = measure("-m", "motorlab", "analyze", xdf, "--out", folder / "out")
    plain, _ = measure("-c", PLAIN, xdf)
    print(f"plain script: {plain:.0f} s, {plain / ours:.0f} times as long")


def studies(folder):
    data = folder / "data"
    study = ("-m", "motorlab", "study", data, "--out")
    for number in range(1, 51):
        simulate("arrow-cues", data, participant=str(number), seed=number, settings=["trials=30"])
        if number in (5, 50):
            seconds, memory = measure(*study, folder / str(number))
            print(f"study of {number}: {seconds:.0f} s, {memory:.0f} MB")
    print(f"again, unchanged: {measure(*study, folder / '50').seconds:.0f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        for part in (analyses, plain_script, studies):
            if not sys.argv[1:] or part.__name__ in sys.argv[1:]:
                part(Path(name))
