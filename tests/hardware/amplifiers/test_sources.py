"""One contract for LSL, NI and BrainFlow, and what only BrainFlow can get wrong."""

import uuid
from contextlib import ExitStack, closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pylsl import local_clock

import motorlab
from analysis.reading import read_recording
from hardware.amplifiers.packets import PacketCounter
from hardware.amplifiers.sources import Amplifier
from hardware.errors import HardwareError
from hardware.lsl import discovery
from hardware.recording.xdf_writer import XdfWriter
from hardware.rig import Rig
from tests.support import fake_ni
from tests.support.faults import start
from tests.support.runs import amplifier, eventually, press, streams


def opened(**sections):
    """Open the amplifier of a rig with these sections, for use in a `with`."""
    return closing(Amplifier(Rig.model_validate(sections), uuid.uuid4().hex))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("good", "bad", "rate"),
    [
        ({"eeg": {"stream": "contract"}}, {"eeg": {"stream": "absent"}}, 250),
        ({"ni": {"device": "Dev1"}}, {"ni": {"device": "absent"}}, 256),
        (
            {"brainflow": {"board": "Synthetic"}},
            {"brainflow": {"board": "cyton", "port": "absent"}},
            250,
        ),
    ],
    ids=["LSL", "NI", "BrainFlow"],
)
def test_an_amplifier_is_a_labelled_stream_on_our_clock(tmp_path, monkeypatch, good, bad, rate):
    fake_ni.install_in_children(tmp_path, monkeypatch)
    with ExitStack() as running:
        if "eeg" in good:
            running.enter_context(amplifier("contract"))
        listener = running.enter_context(opened(**good)).listen()
        samples, stamps = listener.pull(2.0)
        now = local_clock()
        channels = {channel.label: channel for channel in listener.channels}
        assert channels["C3"].unit == channels["C4"].unit == "microvolts"
        assert listener.rate == pytest.approx(rate, rel=1e-3)
        assert np.diff(stamps) == pytest.approx(1 / rate, rel=0.03) and len(stamps) > rate
        assert -0.02 < now - stamps[-1] < 1
        assert 5 < samples[:, list(channels).index("C3")].std() < 50

    def is_lost():
        listener.pull()
        return listener.lost

    eventually(is_lost)
    monkeypatch.setattr(discovery.find, "__defaults__", (0,))  # Search only once.
    with pytest.raises(HardwareError, match="absent"), opened(**bad) as missing:
        missing.listen()


def test_a_misspelt_board_gets_the_nearest_name():
    with pytest.raises(HardwareError, match="such as 'cyton'"):
        opened(brainflow={"board": "cyon"})


@given(st.sampled_from([1, 2]), st.lists(st.tuples(st.integers(1, 400), st.integers(1, 700))))
def test_the_counter_numbers_samples_through_any_losses_and_bursts(step, stretches):
    advances = [0] + [1] * 50
    for kept, lost in stretches:
        advances += [1] * kept
        if lost * step % 256 != 0:  # A loss of whole turns of the counter does not show in it.
            advances.append(lost + 1)
    numbers = np.cumsum(advances)
    arrivals = np.ceil(numbers / 250 / 0.05) * 0.05  # At 250 Hz, in bursts every 50 ms.
    counter = PacketCounter.of(numbers[:50] * step % 256, 250)
    chunks = np.array_split(np.arange(len(numbers)), 1 + len(numbers) // 30)
    package_counter = (7 + numbers * step) % 256
    numbered = [counter.number(package_counter[chunk], arrivals[chunk]) for chunk in chunks]
    np.testing.assert_array_equal(np.concatenate(numbered), numbers)


@pytest.mark.slow
def test_packets_lost_in_a_played_back_cyton_are_gaps_of_their_own_length(tmp_path):
    numbers = np.delete(np.arange(2000), [1000, *range(1200, 1500)])
    rows = np.zeros((len(numbers), 24))
    rows[:, 0] = numbers % 256  # The package counter.
    rows[:, 1:9] = np.random.default_rng(0).normal(0, 10, (len(numbers), 8))  # The EEG.
    rows[:, 22] = 1.7e9 + numbers / 250  # Unix time.
    np.savetxt(tmp_path / "cyton.csv", rows, "%.6f", "\t")
    board = {"board": "playback", "file": str(tmp_path / "cyton.csv"), "master_board": "cyton"}
    with (
        opened(brainflow=board, eeg={"labels": ["C4", "C3"]}) as played,
        closing(XdfWriter(tmp_path / "a.xdf")) as writer,
    ):
        listener = played.listen()
        stream = writer.add(listener.info.as_xml(), "double64")
        last_number = 0
        while last_number < 1700:
            samples, stamps = listener.pull(0.5)
            stream.push_many(samples, stamps)
            if len(stamps):
                last_number = samples[-1, -1]
    recording = read_recording(tmp_path / "a.xdf")
    (_, first_end), (second_start, second_end), (third_start, _) = recording.stretches
    assert second_start - first_end == 1
    assert second_end - second_start == 199
    assert third_start - second_end == 300
    assert recording.simulated
    assert recording.raw.ch_names[:3] == ["C4", "C3", "Ch3"]
    after_the_gap = recording.raw.get_data("C4")[0, third_start]
    np.testing.assert_allclose(after_the_gap, 1e-6 * rows[1199, 1], atol=1e-11)


def test_the_synthetic_board_is_checked_recorded_and_analysed(screen, tmp_path):
    with start(tmp_path, settings=["rig.brainflow.board=synthetic", "imagery=true"]) as run:
        run.wait_for("The participant is reading")
        press("space")
        assert run.finish() == 0, run.output
    assert "pass  EEG clock" in run.output and "The recording is whole" in run.output
    (xdf,) = tmp_path.rglob("*.xdf")
    assert set(np.diff(streams(xdf)["EEG"]["time_series"][:, -1])) == {1}
    assert read_recording(xdf).lost_seconds == 0
    results = motorlab.analyze(xdf, out=tmp_path / "out")
    assert (len(results["channels"]), results["trials"]["kept"]) == (16, 5) and results["simulated"]
