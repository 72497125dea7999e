"""Every number in the methods text is the one that its stage really used.

The test watches the calls that do the work: which filters are designed, which epochs are cut, and
how many shuffles are drawn. Each sentence's numbers must match those, or the input, or the other
files of the results. A fixed threshold, which no input changes, must match the constant that its
stage reads. A number that no rule accounts for fails the test.
"""

import inspect
import json
import re
from collections import defaultdict
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from scipy import ndimage, signal

import motorlab
from analysis.cleaning import eyes
from analysis.decoding import clusters
from analysis.decoding.controls import checks
from analysis.decoding.estimators import summaries
from analysis.decoding.features import centring
from analysis.physiology import potentials, rhythms, time_frequency
from analysis.report.citations import Citation
from analysis.trials import artefacts
from analysis.trials.epoching import Continuous
from experiments.session.virtual_run import simulate
from tests.support import planted

CAP = planted.CAPS["8 spread"].split()
NUMBER = r"(−?[\d,]*\.?\d+)"


class Watch:
    """What each module of the analysis passed to the functions that do the work."""

    def __init__(self, monkeypatch):
        self._monkeypatch = monkeypatch
        self.seen = defaultdict(list)
        self._record(signal, "butter", "butter", lambda order, edges, *_, **__: (order, edges))
        self._record(mne.filter, "create_filter", "fir", lambda _, rate, *band, **__: band)
        self._record(Continuous, "cut", "cut", self._cut)
        self._record(ndimage, "gaussian_filter1d", "gaussian", lambda _, sd: sd)
        self._record(summaries, "bin_means", "bins", lambda _, size: size)
        self._record(mne.time_frequency, "tfr_array_morlet", "morlet", lambda *a, **_: a[2])
        for module in (rhythms, time_frequency, potentials):
            self._record(module, "inside", "inside", lambda _, interval: interval)
            self._record(module, "binned", "step", lambda *arguments: arguments[-1])
        for module in (time_frequency, potentials):
            self._record(module, "between_classes", "labelings", lambda _, rows: rows.shape)
        self._record(clusters, "_find_clusters", "maps", lambda *_: 1)
        self._record(rhythms, "averages", "averaged", lambda _, groups: sum(map(len, groups)))
        laplacian = "compute_current_source_density"
        self._record(mne.preprocessing, laplacian, "sphere", lambda _, sphere: sphere)
        self._record(np.linalg, "lstsq", "sources", lambda sources, *_, **__: sources.shape[1])

    @staticmethod
    def _cut(eeg, trials, interval):
        bands = [tuple(step.band) for step in eeg._filters if hasattr(step, "band")]
        return {"bands": bands, "interval": tuple(interval), "channels": eeg._channels}

    def _record(self, owner, name, kind, describe):
        real = getattr(owner, name)

        def recording(*arguments, **keywords):
            frame = inspect.currentframe()
            while frame := frame.f_back:  # Under the name of every caller, and of its module.
                module = Path(frame.f_code.co_filename).stem
                for caller in (module, f"{module}.{frame.f_code.co_name}"):
                    self.seen[caller, kind].append(describe(*arguments, **keywords))
            self.seen["any", kind].append(describe(*arguments, **keywords))
            return real(*arguments, **keywords)

        self._monkeypatch.setattr(owner, name, recording)

    def first(self, caller, kind):
        return self.seen[caller, kind][0]

    def band(self, caller):
        (band,) = self.first(caller, "cut")["bands"]
        return band

    def interval(self, caller):
        return self.first(caller, "cut")["interval"]


def rules(watch, results, folder, rate):
    """Return patterns for the text, each with a function that gives the numbers that it must hold.

    In a pattern, # stands for a number.
    """
    trials = results["trials"]
    headline = results["headline"]
    erd = pd.read_csv(folder / "erd.csv")
    predictions = pd.read_csv(folder / "predictions.csv")
    decoded = predictions[predictions["method"] == headline["method"]]
    decoder = "defaults.headline_method"
    decoder_cuts = watch.seen[decoder, "cut"]
    decoder_bands = list(dict.fromkeys(band for cut in decoder_cuts for band in cut["bands"]))
    other_intervals = [cut["interval"] for cut in decoder_cuts if cut["interval"][1] <= 0]

    def n_for_erd(band):
        return erd[erd["band"] == band].groupby("class")["n_trials"].first().sum()

    def n_in_row(rows):
        return sum(bool(re.fullmatch(rf"({rows})(\d+|z)", name)) for name in results["channels"])

    def smoothing(module):
        return watch.first(module, "gaussian") * watch.first(module, "step")

    def covariance_bands():
        return [cut["bands"][0] for cut in watch.seen["signals.brain", "cut"]][:2]

    def other_decoder(index):
        score = results["scores"][index]
        return [score["n_permutations"]]

    def cluster_permutations(module):
        return watch.first(module, "labelings")[0] - 1

    def band_of_muscle():
        return watch.band("signals._fast_activity")

    power = "rhythms._band_power"
    return {
        "at # Hz, and # channels were": lambda: [
            rate,
            max(len(cut["channels"]) for cut in decoder_cuts),
        ],
        "in # runs?\\.": lambda: [len(results["files"])],
        "epochs of # to # s": lambda: [-0.75, 3.5],
        "a channel's #–# Hz amplitude": lambda: watch.band("artefacts"),
        "deviation over # to # s": lambda: watch.interval("artefacts"),
        "over # times that channel's median over the run's trials and # robust": lambda: [
            artefacts.LOUD,
            artefacts.OUTLYING,
        ],
        "over # times (?:the|that channel's) median(?! over the run)": lambda: [
            artefacts.ALWAYS_LOUD
        ],
        "under # times it": lambda: [artefacts.QUIET],
        "Of # trials, # were kept": lambda: [trials["found"], len(decoded)],
        "and # left out \\(": lambda: [trials["found"] - len(decoded)],
        "(?:artefact|wrong key): #": lambda: trials["rejected"].values(),
        "# for mu ERD/ERS": lambda: [n_for_erd("mu")],
        "# for beta ERD/ERS": lambda: [n_for_erd("beta")],
        "# for time-frequency": lambda: [watch.first("time_frequency", "labelings")[1]],
        "# for potentials": lambda: [watch.first("potentials", "labelings")[1]],
        "correlation was over #": lambda: [eyes.LEAST_CORRELATION],
        "eye components was #": lambda: [watch.first("eyes._subtract", "sources")],
        "Butterworths of order #": lambda: {order for order, _ in watch.seen["any", "butter"]},
        "(?:was fitted|VEOG) at #–# Hz": lambda: watch.first("eyes", "butter")[1],
        "sphere=\\(#, #, #, #\\)": lambda: watch.first("references", "sphere"),
        "mu ERD/ERS \\(# in curves": lambda: [watch.seen["rhythms", "averaged"][0]],
        "beta ERD/ERS \\(# in curves": lambda: [watch.seen["rhythms", "averaged"][-1]],
        "mu \\(#–# Hz\\) and beta \\(#–# Hz\\)": lambda: np.ravel(
            list(dict.fromkeys(watch.seen[power, "fir"]))
        ),
        "trials and over # to # s": lambda: watch.seen[power, "inside"][1],
        "trials' mean over # to # s": lambda: watch.seen[power, "inside"][0],
        "power over # to # s was averaged in bins of # s .*? an SD of # s": lambda: [
            *watch.interval(power),
            watch.first(power, "step"),
            smoothing(power),
        ],
        "Time-frequency power at #–# Hz": lambda: watch.first("any", "morlet")[[0, -1]],
        "a # Hz high-pass": lambda: watch.band("time_frequency")[:1],
        "SD of # s, and is shown against # to # s": lambda: [
            smoothing("time_frequency"),
            *watch.first("time_frequency", "inside"),
        ],
        "Potentials were averaged at #–# Hz": lambda: watch.band("potentials.potentials"),
        "averaged at #–# Hz, less their mean over # to # s": lambda: [
            *watch.band("potentials.movement_potentials"),
            *watch.first("potentials.movement_potentials", "inside"),
        ],
        "less their mean over # to # s": lambda: watch.first("potentials.potentials", "inside"),
        "Over # to # s, and with": lambda: (
            decoder_cuts[-1]["interval"] if not other_intervals else results["window"]
        ),
        "used covariances at #–# Hz \\(plain and time-delayed\\), #–# Hz and #–# Hz": lambda: (
            np.ravel(decoder_bands)
        ),
        "used #–# Hz covariances, less each trial's over # to # s": lambda: [
            *decoder_bands[0],
            *other_intervals[0],
        ],
        "the EEG over # to # s of its trials": lambda: other_intervals[-1],
        "if it had under #": lambda: [centring.FEWEST_TO_CENTRE],
        "used #–# Hz amplitudes in # ms": lambda: [
            *decoder_bands[0],
            round(1000 * watch.first(decoder, "bins") / rate),
        ],
        "held-out trials \\((?:one of )?# ": lambda: [decoded["fold"].nunique()],
        "against # repeats": lambda: [headline["n_permutations"]],
        "; # permutations\\)": lambda: other_decoder(1),
        "power at [^(]+ \\(# permutations": lambda: [cluster_permutations("time_frequency")],
        "potentials at [^(]+ \\(# permutations": lambda: [cluster_permutations("potentials")],
        "threshold of p < #": lambda: [clusters.SIGNIFICANCE_LEVEL],
        "Decoding of #–# Hz": lambda: watch.band("over_time"),
        "sliding windows of # s": lambda: [0.1 if headline["name"] == "erp-ridge" else 0.75],
        "cluster-tested \\(# perm": lambda: [
            len(watch.seen["over_time.decode_windows", "maps"]) - 1
        ],
        "cue \\(#–# Hz covariances from # to # s": lambda: [
            *watch.band("signals._before_the_cue"),
            *watch.interval("signals._before_the_cue"),
        ],
        "frontal activity \\(#–# Hz": lambda: watch.band("measures.slow_waves"),
        "each channel's power at #–# Hz": band_of_muscle,
        "(?:rhythms|alone) \\(#–# Hz and #–# Hz cov": lambda: np.ravel(covariance_bands()),
        "at # channels, spatially decorrelated\\)\\. The sens": lambda: [n_in_row("P|PO|O")],
        "at # channels, spatially decorrelated\\)\\. Each": lambda: [n_in_row("FC|C|CP")],
        "the log energy at #–# Hz": lambda: watch.band("reproduction"),
        "NAME; # contiguous": lambda: [
            predictions.groupby("method")["fold"].nunique()["energy-lda"]
        ],
        "# random #/# splits": lambda: [100, 90, 10],  # The paper's, as docs/methods.md has them.
        "with p < # \\(or p < #": lambda: [checks.CLEAR_LEVEL, checks.SUSPECT_LEVEL],
        "another channel had p < #": lambda: [checks.CLEAR_LEVEL],
        "had p < # and # %": lambda: [checks.CLEAR_LEVEL, 100 * checks.RIVAL_SHARE],
        "no p-value under #, and a control needs #": lambda: [
            round(headline["smallest_p"], 3),
            checks.CLEAR_LEVEL,
        ],
        "rate of # Hz is too low for #–# Hz": lambda: [rate, 35, 47],
    }


def without_names(text, results):
    """Take out the digits that are parts of names: channels, markers, sources and versions."""
    text = text.replace(results["methods"]["software"], "")
    text = re.sub(r"The classes were .*?\), in ", "in ", text)
    for citation in Citation:
        text = text.replace(citation.value, "")
    return re.sub(r"\b[A-Za-z][A-Za-z_]*\d\w*", "NAME", text)


def check_numbers(text, patterns):
    """Compare each pattern's numbers with the expected ones, and return the text that is left."""
    for pattern, expected in patterns.items():
        matches = list(re.finditer(pattern.replace("#", NUMBER), text))
        for match in matches:
            found = [float(n.replace("−", "-").replace(",", "")) for n in match.groups()]
            assert found == pytest.approx(list(expected()), abs=6e-4), match[0]
        for match in matches:  # Blank the numbers, and keep the words for other patterns.
            for start, stop in match.regs[1:]:
                text = text[:start] + "_" * (stop - start) + text[stop:]
    return text


def noise(channels=CAP, rate=128, labels=None, seed=0):
    rng = np.random.default_rng(seed)
    labels = planted.random_trials(24, rng) if labels is None else np.array(labels)
    return planted.white_noise(channels, rate, labels, rng)


def saved(scene, folder, name="run-1"):
    return scene.save(folder / f"{name}_raw.fif")


def plain(folder):
    return saved(noise(), folder)


def short_epochs(folder):
    raw = noise().raw()
    epochs = mne.Epochs(raw, None, None, -0.75, 3.5 - 1 / 128, None, preload=True, verbose=0)
    epochs.save(folder / "run-epo.fif", verbose=0)


def close_cues(folder):
    raw = noise().raw()
    marks = raw.annotations
    raw.set_annotations(mne.Annotations(2 + 3.6 * np.arange(24), 0, marks.description))
    raw.save(folder / "run_raw.fif", verbose=0)


def no_positions(folder):
    scene = noise(CAP[:7])
    info = mne.create_info([f"X{number}" for number in range(7)], 128, "eeg")
    raw = mne.io.RawArray(1e-6 * scene.eeg, info, verbose=0)
    raw.set_annotations(scene.raw().annotations).save(folder / "run_raw.fif", verbose=0)


def runs_of(*labels_by_run):
    def write(folder):
        for run, labels in enumerate(labels_by_run, start=1):
            saved(noise(labels=labels, seed=run), folder, f"run-{run}")

    return write


def flat_channel_and_artefact(folder):
    scene = noise(planted.CAPS["32"].split())
    scene.eeg[0] = 0
    scene.eeg[:, 128 * 8 : 128 * 9] *= 40  # In the second trial's window.
    scene.eeg[:, round(128 * 16.1) : round(128 * 16.7)] *= 40  # In the fourth's baseline.
    saved(scene, folder)


def blinks(folder):
    scene = noise([*CAP, "Pz", "Fz"])
    blinking = np.convolve(scene.rng.random(scene.eeg.shape[1]) < 0.003, np.hanning(40), "same")
    scene.eeg += 300 * np.outer(scene.topography("Fpz", 0.05), blinking)
    raw = scene.raw().rename_channels({"Fz": "VEOG"})
    raw.set_channel_types({"VEOG": "eog"}).save(folder / "run_raw.fif", verbose=0)


MIXED = [0, 1, 1, 0, 1, 0, 0, 1, 0, 1, 1, 0]
CASES = {
    "one run": (plain, {}),
    "a short epoch": (short_epochs, {}),
    "close cues": (close_cues, {}),
    "a low rate": (lambda folder: saved(noise(rate=70), folder), {}),
    "no positions": (no_positions, {}),
    "blocks": (runs_of(planted.alternating_blocks(4, 4)), {}),
    "too few blocks": (runs_of(planted.alternating_blocks(1, 12)), {}),
    "unequal runs": (runs_of([0, 0, 1, 0] * 4, [1, 1, 0, 1] * 4), {}),
    "a short run": (runs_of(MIXED, MIXED, [0, 1, 1, 0]), {}),
    "a dropped channel": (flat_channel_and_artefact, {}),
    "--window --permutations --seed": (plain, {"window": (1, 2.5), "permutations": 150, "seed": 3}),
    "--signal": (lambda folder: saved(noise(rate=250), folder), {"signal": "evoked"}),
    "--channels --exclude --unit": (plain, {"channels": CAP[:6], "exclude": "T7", "unit": "V"}),
    "--types --reference": (plain, {"types": "O1=misc", "reference": "T7"}),
    "--reference laplacian": (plain, {"reference": "laplacian"}),
    "a Laplacian of a small patch": (
        lambda folder: saved(noise(["C1", "Cz", "FCz", "FC1", "CPz"]), folder),
        {"reference": "laplacian"},
    ),
    "--eyes regression": (blinks, {"eyes": "regression"}),
    "--eyes ica": (blinks, {"eyes": "ica"}),
    "--runs": (runs_of(MIXED, MIXED, MIXED), {"runs": "1,3"}),
    "--method --as-published": (plain, {"methods": "energy-lda", "as_published": True}),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.usefixtures("no_pictures")
def test_every_number_is_the_one_that_was_used(case, tmp_path, monkeypatch):
    write, options = CASES[case]
    (tmp_path / "data").mkdir()
    write(tmp_path / "data")
    options = {"events": planted.EVENTS, "permutations": 100} | options
    watch = Watch(monkeypatch)
    results = motorlab.analyze(tmp_path / "data", out=tmp_path / "out", **options)
    assert not [warning for warning in results["warnings"] if "failed" in warning]

    rate = motorlab.read(results["files"][0]).info["sfreq"]
    text = without_names(" ".join(results["methods"].values()), results)
    assert len(re.findall(NUMBER, text)) > 25
    left = check_numbers(text, rules(watch, results, tmp_path / "out", rate))
    assert not re.findall(r".{0,30}\d.{0,10}", left)


@pytest.mark.usefixtures("no_pictures")
def test_a_simulation_gives_its_own_protocol_and_claims_no_screen(tmp_path, monkeypatch):
    xdf = simulate("arrow-cues", tmp_path, seed=1, settings=["trials=24", "post_seconds=0.5"])
    watch = Watch(monkeypatch)
    results = motorlab.analyze(xdf, out=tmp_path / "out", permutations=100)
    text = without_names(" ".join(results["methods"].values()), results)
    assert "PsychoPy" not in text and "with a simulated participant" in text

    (settings,) = re.findall(r"arrow-cues \((.*?)\)", text)
    protocol = json.loads(next(tmp_path.rglob("*_run.json")).read_bytes())["protocol"]
    for name, numbers in re.findall(r"([a-z][a-z ]*) ([\d.–]+)", settings):
        used = np.ravel(protocol[name.replace(" ", "_")])
        assert [float(number) for number in numbers.split("–")] == list(used)
    assert "trials 24" in settings and "post seconds 0.5" in settings
    left = check_numbers(text.replace(settings, ""), rules(watch, results, tmp_path / "out", 256))
    assert not re.findall(r".{0,30}\d.{0,10}", left)


@pytest.mark.usefixtures("no_pictures")
def test_no_difference_is_claimed_only_for_the_channels_that_were_tested(tmp_path):
    no_positions(tmp_path)
    results = motorlab.analyze(tmp_path, out=tmp_path / "out", events=planted.EVENTS)
    assert re.match(r"At X0, X1 and X2, .* saw only 3 of the 7 channels", results["findings"][0])
    assert "electrodes' positions are not known" in results["verdict"]["trust"]
