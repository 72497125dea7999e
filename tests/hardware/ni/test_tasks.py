from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest

from hardware.clocks import SampleClock
from hardware.errors import HardwareError
from hardware.lsl.listening import Chunk
from hardware.ni.acquisition import Acquisition, stream_spec
from hardware.ni.tasks import NiInputs, NiKeys, NiPort, line_numbers
from hardware.rig import NiSettings, Rig, TriggerSettings
from hardware.triggers.pulses import Pulser
from tests.support import fake_ni


@pytest.fixture
def driver(monkeypatch):
    """NI's driver, faked. The test must leave no task open."""
    driver = fake_ni.install(setattr=monkeypatch.setattr)
    yield driver
    assert not driver.tasks


def test_without_the_driver_the_message_says_to_install_it():
    with pytest.raises(HardwareError, match="NI-DAQmx driver, which is not installed"):
        NiPort("Dev1/port0")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"device": "Dev7"}, "no device of that name"),
        ({"rate": 1300}, "rate is too high"),
        ({"terminal": "differential"}, "4 differential"),
        ({"channels": tuple("abcdefghi")}, "no such line or input"),
    ],
)
def test_the_6008s_limits_are_explained(driver, settings, message):
    with pytest.raises(HardwareError, match=message):
        NiInputs(NiSettings(**{"device": "Dev1", **settings}))


def test_a_port_that_is_busy_or_too_narrow_is_explained(driver):
    with closing(NiPort("Dev1/port0")), pytest.raises(HardwareError, match="another program"):
        NiPort("Dev1/port0")
    with pytest.raises(HardwareError, match="4 lines"):
        Pulser(TriggerSettings(device="ni", port="Dev1/port1"), print)


def test_eeg_is_in_microvolts_and_loopbacks_in_volts(driver):
    rig = Rig(ni=NiSettings(device="Dev1"))
    chunks = []
    outlet = SimpleNamespace(push_many=lambda samples, times: chunks.append(Chunk(samples, times)))
    with closing(NiPort("Dev1/port1")) as levels, closing(Acquisition(rig)) as acquisition:
        levels.write(0b10)
        while len(chunks) < 25:
            acquisition.pass_on(outlet)
    samples = np.concatenate([chunk.samples for chunk in chunks])
    times = np.concatenate([chunk.stamps for chunk in chunks])
    assert samples[:, :6].std() == pytest.approx(0.2 / 10_000 * 1e6, rel=0.1)
    assert samples[:, 6:].mean(axis=0) == pytest.approx([0, 5], abs=0.02)
    assert np.diff(times) == pytest.approx(1 / 256, abs=2e-5)
    units = [channel.unit for channel in stream_spec(rig, "id", 256).channels]
    assert units == ["microvolts"] * 6 + ["volts"] * 2


def test_the_chairs_keys_pull_their_lines_low(driver):
    with closing(NiKeys(NiSettings(key_port="Dev2/port0"))) as keys:
        assert keys.read() == set()
        driver.pressed = 0b10
        assert keys.read() == {"j"}


@pytest.mark.slow
@pytest.mark.parametrize("drift", [-1e-4, 1e-4, -5e-3, 5e-3])
def test_stamps_follow_a_drifting_crystal_and_ignore_late_reads(drift):
    rng = np.random.default_rng(0)
    clock = SampleClock(256, 5 * abs(drift))
    numbers = np.arange(256 * 200).reshape(-1, 5)  # A row is a chunk.
    true_times = 50 + numbers / 256 * (1 + drift)
    stamps = []
    for chunk_numbers, chunk_times in zip(numbers, true_times, strict=True):
        arrived = chunk_times[-1] + rng.exponential(0.01)
        stamps.append(clock.stamp(chunk_numbers, arrived))
    chunks_to_settle = 200 if abs(drift) < 1e-3 else 600
    errors = np.abs(np.array(stamps) - true_times)
    assert errors[chunks_to_settle:].max() < 0.5 / 256


def test_some_lines_of_a_port_keep_their_own_bits(driver):
    with closing(NiPort("Dev1/port0/line4:7")) as port:
        port.write(0b0110)
        assert driver.value("Dev1/port0/line4:7") == 0b0110_0000
    with closing(NiKeys(NiSettings(key_port="Dev2/port0/line4:7"))) as keys:
        assert keys.read() == set()
        driver.pressed = 0b10_0000
        assert keys.read() == {"j"}
    assert line_numbers("Dev1/port0/line7:5, Dev1/port0/line1") == [7, 6, 5, 1]
    with pytest.raises(HardwareError, match="several ports"):
        line_numbers("Dev1/port0/line7,Dev1/port1/line0")
