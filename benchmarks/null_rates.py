"""Every kind of p-value: how often it is under 0.05 with nothing to find, and with something.

The EEG is real, with its drift and artefacts. Null draws give it random labels.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats
from threadpoolctl import threadpool_limits

from analysis import work
from analysis.cleaning.references import rereference
from analysis.decoding.clusters import between_classes
from analysis.decoding.controls import control_methods, log_muscle_power, log_power
from analysis.decoding.cross_validation import Examples, predict_held_out, score_held_out
from analysis.decoding.defaults import headline_method
from analysis.decoding.design import permute
from analysis.decoding.evidence import PermutationTest, balanced_accuracy
from analysis.decoding.folds import split_of
from analysis.decoding.over_time import decode_windows, sliding_windows
from analysis.papers.findings import Settings
from analysis.papers.reproduction import build
from analysis.papers.thumb_index import reaction_time_test
from analysis.physiology.survey import survey
from analysis.study.grand_averages import cluster_test_of
from analysis.study.group_tests import as_family, repeated_measures, t_test, two_groups
from analysis.study.transfer import Vectors, adapted
from benchmarks.public_sets import people

DRAWS, BLOCK = 200, 5
RNG = np.random.default_rng(0)
NULL, REAL = defaultdict(list), defaultdict(list)


def shuffles(count=199):
    return PermutationTest(count, int(RNG.integers(1e9)))


def mixed(trials):
    labels, runs = (trials[column].to_numpy() for column in ("label", "group"))
    return trials.assign(label=permute(labels, runs, 1, int(RNG.integers(1e9)))[0])


def in_blocks(trials, alternating):
    blocks = np.arange(len(trials)) // BLOCK
    order = np.arange(blocks[-1] + 1) % 2
    if alternating:  # Where it starts is the only thing left to chance.
        return trials.assign(label=order[np.roll(blocks, RNG.integers(2 * BLOCK))])
    return trials.assign(label=RNG.permutation(order)[blocks])


def sorted_into_blocks(trials):
    """The true labels, with each run's trials put in blocks of one class."""
    block = trials.groupby(["group", "label"]).cumcount() // BLOCK
    return np.lexsort([trials["label"], block, trials["group"]])


def scored(method, trials, features, count=199):
    return score_held_out(method, Examples(trials, features, split_of(trials)), shuffles(count))


def participant(dataset, draws):
    """Return the null scores, for the group tests to draw from."""
    trials, default = dataset.trials, headline_method(dataset)
    vectors = default.extract_features(trials)
    controls = control_methods(dataset, log_muscle_power(dataset))
    methods = {
        "participant": default,
        "a refitted method": build("energy-lda", dataset, Settings()),
    }
    methods |= {f"control: {control.name}": control for control in controls}
    for name, method in methods.items():
        features, count = method.extract_features(trials), 39 if "refitted" in name else 199
        REAL[name].append(scored(method, trials, features, count).p_value)
        NULL[name] += [scored(method, mixed(trials), features, count).p_value for _ in range(draws)]

    order = sorted_into_blocks(trials)
    for name, alternating in (("blocks in random order", False), ("alternating blocks", True)):
        REAL[name].append(scored(default, trials.iloc[order], vectors[order]).p_value)
        NULL[name] += [
            scored(default, in_blocks(trials, alternating), vectors).p_value for _ in range(draws)
        ]

    labels, name = trials["label"].to_numpy(), "online and transfer"
    (fixed,) = predict_held_out(default, vectors, labels[None], split_of(trials))

    def adapted_to(each, weight=0.2):
        columns = (
            each[c].to_numpy() for c in ("label", "group", "group", "block", ["first", "last"])
        )
        own = Vectors(vectors / np.sqrt(vectors.var(axis=0).sum()), *columns)
        # In place of the others' decoder: one that knows the true classes, and not these.
        return adapted(own, weight * np.eye(2)[fixed], shuffles()).p_value

    REAL["adapted"].append(adapted_to(trials, weight=0))
    NULL["adapted"] += [adapted_to(mixed(trials)) for _ in range(draws)]

    def online(each):
        return (
            shuffles()
            .score_fixed_predictions("", "", each["label"].to_numpy(), split_of(each), fixed)
            .p_value
        )

    REAL[name].append(online(trials))
    NULL[name] += [online(mixed(trials)) for _ in range(draws)]
    blocked = trials.iloc[order]
    found = shuffles().score_fixed_predictions(
        "", "", labels[order], split_of(blocked), fixed[order]
    )
    REAL[f"{name}, in blocks"].append(found.p_value)
    NULL[f"{name}, in blocks"] += [online(in_blocks(trials, False)) for _ in range(draws)]


def over_time_and_clusters(dataset, draws):
    """Each test gets the values that the report tests."""
    found, physiology = sliding_windows(dataset), survey(dataset, shuffles(1))
    name = "clusters: decoding over time"
    REAL[name].append(decode_windows(found, shuffles()).clusters.p_value)
    for _ in range(draws):
        drawn = decode_windows(replace(found, trials=mixed(found.trials)), shuffles(99))
        NULL[name].append(drawn.clusters and drawn.clusters.p_value)
    for name, part in (("power", physiology.time_frequency), ("potentials", physiology.potentials)):

        def tested(trials, values=part.values):
            labelings = shuffles().labelings(trials["label"].to_numpy(), split_of(trials))
            clusters = between_classes(values, labelings)
            return clusters and clusters.p_value

        REAL[f"clusters: {name}"].append(tested(part.trials))
        NULL[f"clusters: {name}"] += [tested(mixed(part.trials)) for _ in range(draws)]


def group_clusters(datasets):
    found = defaultdict(list)
    for dataset in datasets:
        physiology, windows = survey(dataset, shuffles(1)), sliding_windows(dataset)
        for name, part in (
            ("time-frequency", physiology.time_frequency),
            ("potentials", physiology.potentials),
        ):
            labels = part.trials["label"].to_numpy()
            hands = shuffles(DRAWS).labelings(labels, split_of(part.trials))[:, None] == [[0], [1]]
            values = 100 * (np.exp(part.values) - 1) if name == "time-frequency" else part.values
            found[name].append(np.tensordot(hands / hands.sum(2, keepdims=True), values, 1))
        labels, split = windows.trials["label"].to_numpy(), split_of(windows.trials, 5)
        labelings, ridge = shuffles(DRAWS).labelings(labels, split), headline_method(dataset)
        ridge = replace(ridge, transformer=None)
        hits = [
            balanced_accuracy(labelings, predict_held_out(ridge, each, labelings, split))
            for each in windows.features
        ]
        found["over time"].append(100 * np.transpose(hits)[:, None, None])
    for name, each in found.items():
        length = min(one.shape[-1] for one in each)
        drawn = np.stack([one[..., :length] for one in each], axis=1)
        p_values = [cluster_test_of(name, one, 0.5, shuffles()).p_value for one in drawn]
        REAL[f"group clusters: {name}"], NULL[f"group clusters: {name}"] = (
            p_values[:1],
            p_values[1:],
        )


def reaction_times():
    """No public set has them, so these are simulated, with a drift as large as their spread."""
    for found, effect in ((NULL, 0), (REAL, 1)):
        for _ in range(DRAWS + 20):  # A few draws are rightly refused a test.
            trials = in_blocks(pd.DataFrame({"group": [0] * 100, "block": 0}), False)
            times = RNG.normal(size=100) + np.cumsum(RNG.normal(0, 0.25, 100))
            timed = trials.assign(reaction_time=times + effect * trials["label"])
            found["reaction times, in blocks"].append(reaction_time_test(timed, shuffles()))


def group_tests(scores, mu, stable):
    """``scores`` is (people, methods), and ``mu`` is (people, electrodes, hands)."""
    table, above = pd.DataFrame(scores), pd.Series(scores[:, 0] - 0.5)
    channels = [t for each in np.diff(mu)[..., 0].T for t in t_test("", pd.Series(each))]
    return {
        "against chance": t_test("", above, side="greater"),
        "methods in pairs": [t for other in (1, 2) for t in t_test("", table[0] - table[other])],
        "ANOVA over methods or sessions": repeated_measures("", scores, [1]),
        "ANOVA of electrode and hand": [
            t for factors in ([1], [2], [1, 2]) for t in repeated_measures("", mu[:, :2], factors)
        ],
        "two groups of people": two_groups("", table[0], pd.Series(stable)),
        "every channel": channels,
    }


def groups(datasets):
    """Ten people. The methods are the default decoder and two controls."""
    scores, mu = [], []
    for dataset in datasets:
        trials = dataset.trials
        labelings = shuffles(DRAWS).labelings(trials["label"].to_numpy(), split := split_of(trials))
        methods = [headline_method(dataset), *control_methods(dataset, log_muscle_power(dataset))]
        predicted = [
            predict_held_out(method, method.extract_features(trials), labelings, split)
            for method in (methods[0], methods[1], methods[-1])
        ]
        scores.append(np.mean(np.equal(predicted, labelings), axis=2).T)
        names = list(dict.fromkeys(["C3", "C4", *dataset.channels]))[:31]
        power = log_power(
            replace(rereference(dataset, ["laplacian"]), channels=names), (8, 12), trials
        )
        hands = np.stack([labelings == 0, labelings == 1], axis=2)
        mu.append(np.einsum("tc,dth->dch", power, hands / hands.sum(axis=1, keepdims=True)))
    scores, mu, count = np.swapaxes(scores, 0, 1), np.swapaxes(mu, 0, 1), len(datasets)
    for draw in range(1, DRAWS + 1):
        some = RNG.permutation(count)[2:]  # Power is of eight of the ten, with their true labels.
        half = np.arange(count) % 2 == 0
        null = group_tests(scores[draw], mu[draw], half)
        real = group_tests(scores[0, some], mu[0, some], half[2:])
        responders = pd.Series(np.where(half, scores[0, :, 0], scores[draw, :, 0]))
        real["two groups of people"] = two_groups("", responders, pd.Series(half))
        for found, families in ((NULL, null), (REAL, real)):
            for name, tests in families.items():
                found[f"group: {name}"].append(min(t.p_value for t in as_family("", tests)))


def main():
    with threadpool_limits(1), work.on_one_core():
        datasets = people("ds003810")
        for dataset in datasets:
            participant(dataset, 1 + DRAWS // len(datasets))
        reaction_times()
        datasets = people("eegmmidb")
        for dataset in datasets:
            over_time_and_clusters(dataset, 1 + DRAWS // len(datasets))
        group_clusters(datasets)
        groups(datasets)
    print(f"Sampling error allows {stats.binom.ppf(0.975, DRAWS, 0.05):.0f} of {DRAWS}.")
    for name, null in NULL.items():
        given, real = [p for p in null if p is not None], REAL[name]
        print(
            f"{name}: {sum(p < 0.05 for p in given)} of {len(given)} null draws "
            f"({len(null) - len(given)} more got no p-value); "
            f"{sum(p is not None and p < 0.05 for p in real)} of {len(real)} real effects",
            flush=True,
        )


if __name__ == "__main__":
    main()
