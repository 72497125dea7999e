import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.reading import read_recording
from analysis.reading.triggers import blanks_at_rest, edges, read_codes
from tests.support.any_format import Truth, write
from tests.support.trigger_lines import HIGH_BUTTON, PORT_BUTTON, RESTS, trigger_line

PULSES = st.lists(
    st.tuples(st.integers(1, 255), st.integers(3, 12), st.integers(0, 2)), min_size=3, max_size=20
)


@settings(max_examples=300)
@given(PULSES, st.sampled_from([0, 0xFF00, 0x4000, 0x1C0000, -256]), st.booleans(), st.randoms())
def test_each_code_comes_once_whatever_the_line_does(pulses, rest, status, random):
    line = [0] * 60
    expected = []
    for code, width, settling in pulses:
        without_lowest_bit = code & (code - 1)  # So that a passing level is never the whole code.
        rising = [without_lowest_bit & random.randrange(256)] * settling
        falling = [without_lowest_bit & random.randrange(256)] * settling
        expected.append((len(line) + settling, str(code)))
        line += [*rising, *[code] * width, *falling, *[0] * 60]
    values = np.array(line) | rest
    if status:  # Such as a battery warning.
        values[30 : expected[1][0] + 40] |= 1 << 22
    assert edges(values.astype(float)) == expected


def test_lines_that_idle_high_hold_their_codes_or_are_in_volts():
    sent = np.repeat([0, 1, 0, 2, 0, 1, 0], [50, 4, 50, 4, 50, 4, 50])
    expected = [(50, "1"), (104, "2"), (158, "1")]
    assert edges(255 - sent) == edges(np.where(sent, sent, 255)) == edges(1e-6 * sent) == expected
    assert edges(np.repeat([255, 254] * 2, [40, 50] * 2)) == [(40, "1"), (130, "1")]
    assert edges(np.repeat([1, 2, 1, 2], 50)) == [(50, "2"), (100, "1"), (150, "2")]
    noisy = np.where(sent > 0, 3.3, 0) + np.random.default_rng(0).normal(0, 0.1, len(sent))
    assert [at for at, _ in edges(noisy)] == [50, 104, 158]
    assert edges(np.array([0, 0, 0, 1, 2, 0, 0, 0])) == [(3, "1"), (4, "2")]


@pytest.mark.parametrize("button", [0, PORT_BUTTON, HIGH_BUTTON])
@pytest.mark.parametrize("rest", RESTS)
def test_codes_are_as_sent_at_any_rest_and_under_a_held_button(rest, button):
    for seed in range(100):
        line = trigger_line(np.random.default_rng(seed), rest, button)
        found = edges(line.values.astype(float))
        assert [edge for edge in found if edge.code != str(button)] == line.sent, seed
        holds = [edge for edge in found if edge.code == str(button)]
        if button == PORT_BUTTON:
            assert len(holds) == 1, seed
        else:
            assert not holds, seed


def line_of(*runs):
    """Return the samples of (level, length) pairs."""
    return np.repeat(*np.transpose(runs)).astype(float)


def test_a_held_button_is_one_event_and_the_amplifiers_own_bits_are_none():
    def held(bit):
        return line_of((0, 50), (1, 3), (0, 50), (bit, 40), (bit | 2, 3), (bit, 40), (0, 50))

    assert read_codes(held(64)) == ([(50, "1"), (103, "64"), (143, "2")], [], 64, 0, False)
    assert read_codes(held(256)) == ([(50, "1"), (143, "2")], [(103, "256")], 256, 0, False)
    assert read_codes(held(1 << 22)) == ([(50, "1"), (143, "2")], [], 0, 0, False)
    between_codes = line_of((0, 50), (1, 3), (0, 50), (1 << 20, 40), (0, 50), (2, 3), (0, 50))
    assert edges(between_codes) == [(50, "1"), (193, "2")]


@pytest.mark.parametrize(
    "runs",
    [
        [(1, 200), (3, 200), (2, 200), (0, 100), (9, 4)],
        [(3, 200), (7, 4), (0, 100), (9, 4)],
        [(1, 200), (2, 4), (1, 200), (0, 100), (9, 4)],
        [(1, 200), (0, 4), (1, 200), (0, 4), (2, 200), (0, 4), (2, 200)],
        [(768, 200), (769, 100), (0, 100), (768, 200), (770, 100)],
        [(65536, 4), (0, 100), (65537, 4), (0, 100), (1, 4)],
        [(2, 200), (3, 200), (2, 200)],
        [(10, 300), (11, 100), (10, 300), (12, 100), (10, 300)],
        [(1, 1500), (0, 100), (256, 5), (0, 200), (2, 1500), (0, 100), (256, 5)],
        [(1, 300), (2, 50), (1, 300), (0, 100), (1, 300), (3, 50), (1, 300)],
        [(300, 4), (0, 100), (513, 4), (0, 100), (256, 4), (0, 100), (100_001, 4)],
    ],
)
def test_long_and_large_codes_are_not_taken_for_held_bits(runs):
    runs = [(0, 100), *runs] * 3 + [(0, 100)]
    assert [edge.code for edge in edges(line_of(*runs))] == [str(c) for c, _ in runs if c]


def test_a_channel_that_gives_only_the_ports_changes():
    values = np.full(900, -1.0)
    values[[100, 105, 200, 300, 305, 400, 500, 505]] = [1, 0, 256, 258, 256, 0, 1, 0]
    assert read_codes(values) == (
        [(100, "1"), (300, "2"), (500, "1")],
        [(200, "256")],
        256,
        0,
        False,
    )


def test_codes_with_an_offset_in_microvolts_or_between_blanks():
    sent = line_of((0, 50), (1, 4), (0, 50), (1, 4), (0, 50), (7, 4), (0, 50))
    expected = [(50, "1"), (104, "1"), (158, "7")]
    assert edges(sent - 1001) == edges(1e6 * sent) == expected
    assert edges(blanks_at_rest(np.where(sent == 0, np.nan, sent))) == expected


@pytest.mark.parametrize(("rate", "polled_hz"), [(1000, 10), (2048, 10), (100, 1), (256, 1)])
def test_the_noise_of_an_analog_marker_input_is_no_code(rate, polled_hz):
    levels = np.random.default_rng(0).normal(900, 20, 300).round()
    levels[[40, 200]] = 140
    held = levels[np.arange(300 * rate // polled_hz) * polled_hz // rate]
    codes = read_codes(held, rate)
    assert codes.sent == [(40 * rate // polled_hz, "1"), (200 * rate // polled_hz, "1")]
    assert "as noise does" in codes.notes("Marker")[0]


def test_a_real_analog_marker_input_has_its_one_press(real_files):
    (event,) = read_recording(real_files / "edf/short_psg.edf").events
    assert event.onset == 23


@pytest.mark.parametrize("name", ["a_raw.fif", "a.csv", "a.xdf"])
@pytest.mark.parametrize("first", [101, 1001])
def test_a_code_for_each_stimulus_that_is_held_until_the_next_is_no_noise(first, name, tmp_path):
    rng = np.random.default_rng(0)
    codes = rng.permutation(np.arange(first, first + 40))
    lengths = rng.integers(30, 60, 40)
    line = np.repeat([0, *codes], [2560 - lengths.sum(), *lengths])
    read = read_recording(write(tmp_path, name, Truth(events=[], trigger=line)))
    assert [event.name for event in read.events] == list(map(str, codes))


def test_codes_that_are_held_for_exactly_equal_trials_are_no_noise():
    codes = np.random.default_rng(0).permutation(np.arange(101, 141))
    assert [edge.code for edge in edges(np.repeat([0, *codes], 500), 250)] == list(map(str, codes))


@pytest.mark.parametrize("width", [1, 10])
@pytest.mark.parametrize("labels", [[0, 1], [0, 1, 1, 0], [0, 1, 1, 2, 2, 0]])
def test_zero_is_a_code_where_minus_one_is_the_rest(labels, width):
    runs = [run for label in labels * 5 for run in ((-1, 100), (label, width))]
    assert [edge.code for edge in edges(line_of(*runs, (-1, 100)))] == list(map(str, labels * 5))


def test_minus_one_is_a_code_where_zero_is_the_rest():
    runs = [(0, 300), (-1, 500), (0, 300), (1, 10)] * 5
    assert [edge.code for edge in edges(line_of(*runs))] == ["-1", "1"] * 5


@pytest.mark.parametrize(
    ("first", "second", "added", "codes"),
    [(1, 2, 256, "1 2"), (1, 2, 16, "1 17 2 18"), (10, 20, 1, "10 11 20 21")],
)
def test_a_press_within_a_code_does_not_repeat_the_code(first, second, added, codes):
    runs = [(0, 300)]
    for code in (first, second) * 3:
        runs += [(code, 30), (code | added, 25), (code, 45), (0, 300)]
    assert [edge.code for edge in edges(line_of(*runs))] == codes.split() * 3


def test_each_change_among_drawn_held_codes_is_an_event():
    for seed in range(40):
        rng = np.random.default_rng(seed)
        codes = 1 + np.cumsum(rng.integers(1, 4, 40)) % 4  # From 1 to 4, and never twice running.
        line = np.repeat([0, *codes, 0], rng.integers(200, 600, 42))
        assert [edge.code for edge in edges(line)] == list(map(str, codes)), seed


@pytest.mark.parametrize("other", [(128, 30), (255, 10)])
def test_a_tap_or_a_start_code_on_the_buttons_line_changes_nothing(other):
    trial = [(1, 10), (0, 300), (128, 100), (130, 10), (128, 100), (0, 300)]
    found = edges(line_of((0, 300), other, (0, 300), *trial * 5))
    assert [edge.code for edge in found] == [str(other[0])] + ["1", "128", "2"] * 5
