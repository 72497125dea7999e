"""Feeding a recording to the live decoder, as an amplifier would."""

import numpy as np
from sklearn.pipeline import make_pipeline

from analysis.decoding.defaults import tangent_space
from analysis.live.decoder import LiveDecoder
from analysis.live.model import Model
from analysis.live.training import train
from analysis.options import make_options
from analysis.pipeline import load


def feed(decoder, recording, channels, onsets, chunk, start=0.0):
    """Return each trial's scores. A cue is told only once its time has come."""
    volts, waiting, outputs = recording.raw.get_data(channels), list(enumerate(onsets, 1)), []
    received = np.concatenate([np.arange(*stretch) for stretch in recording.stretches])
    for samples in np.split(received, range(chunk, len(received), chunk)):
        times = samples / recording.rate
        while waiting and waiting[0][1] <= times[-1]:
            trial, onset = waiting.pop(0)
            decoder.cue(trial, start + onset)
        outputs += decoder.feed(volts[:, samples], start + times)
    return {output.trial: output.scores for output in outputs}


def held_back_runs(data, folder, chunks):
    """Train on ten real runs. Return the last three's labels, live scores for each size of chunk,
    and the offline decoder's predictions."""
    options = make_options(
        events="left=2,right=3", channels="C3,C4,Cz,FC1,FC2,FC5,FC6,CP1,CP2,CP5,CP6"
    )
    files = sorted((data / "xdf-motor-imagery").glob("*.xdf"))
    train(load(files[:10], options), options.test)[0].save(folder / "real.npz")
    model, dataset = Model.load(folder / "real.npz"), load(files, options)
    table = dataset.table
    trials, method = dataset.trials, tangent_space(dataset)
    features, labels, test = (
        method.extract_features(trials),
        trials["label"].to_numpy(),
        (trials["run"] >= 10).to_numpy(),
    )
    offline = make_pipeline(method.transformer, method.classifier).fit(
        features[~test], labels[~test]
    )
    live = []
    for chunk in chunks:
        decoder, scores = LiveDecoder(model), {}
        for run, own in table[table["run"] >= 10].groupby("run"):
            found = feed(
                decoder, dataset.recordings[run], model.channels, own["onset"], chunk, 1e4 * run
            )
            scores |= {own.index[trial - 1]: value for trial, value in found.items()}
        live.append(np.array([scores[index] for index in trials.index[test]]))
    return labels[test], live, offline.predict(features[test])
