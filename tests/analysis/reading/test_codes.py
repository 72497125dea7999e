import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.reading.codes import edges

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
    assert edges(np.repeat([1, 2, 1, 2], 50)) == [(50, "2"), (100, "1"), (150, "2")]
    noisy = np.where(sent > 0, 3.3, 0) + np.random.default_rng(0).normal(0, 0.1, len(sent))
    assert [at for at, _ in edges(noisy)] == [50, 104, 158]
    assert edges(np.array([0, 0, 0, 1, 2, 0, 0, 0])) == [(3, "1"), (4, "2")]
