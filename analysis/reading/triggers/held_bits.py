"""Tell the codes on a trigger channel from bits that something else holds up meanwhile.

A response button, or the amplifier's battery warning, sets its own bit for as long as it lasts. A
code that comes then must not change: with a button on bit 256, the level 259 is the code 3.

The thresholds are choices of ours.
"""

import numpy as np

from analysis.reading.triggers.runs import SETTLING_SAMPLES, Runs, latest_true, run_length_encode

_PORT_BITS = 0xFF
"""The eight lines of a trigger port."""
INPUT_BITS = 0xFFFF
"""No amplifier has more inputs than these sixteen. Higher bits tell of the amplifier itself."""
_HELD_WIDTHS = 4
"""A bit is held if it keeps its state for over this many times the usual width of a pulse."""
_TOGETHER_SHARE = 0.25
"""Two senders switch in the same sample less often than this."""
_SHARED_LINE_SHARE = 0.2
"""A few codes may use a button's line, as a start code of 255 does."""
_PULSE_SHARE = 0.25
"""A pulse is at most this share of the time that the line spends on its two sides."""


def amplifier_bits(runs: Runs) -> int:
    """Return the bits above the sixteen inputs that change only while the inputs do not.

    A program may also send large codes. Their high bits change together with the low ones.
    """
    changed = runs.levels[1:] ^ runs.levels[:-1]
    inputs_change = (changed & INPUT_BITS) != 0
    if not inputs_change.any():
        return 0
    alone = np.bitwise_or.reduce(changed[~inputs_change])
    return int(alone & ~np.bitwise_or.reduce(changed[inputs_change]))


def bits_beside_the_port(runs: Runs) -> int:
    """Return the bits above the lowest eight that belong to other inputs, and not to the codes."""
    port = runs.levels & _PORT_BITS
    rest = int(np.bincount(port, weights=runs.lengths).argmax())
    beside = _up_across_an_edge(runs, port, rest) | _switching_within_a_code(runs, port, rest)
    return beside & ~_switching_with_the_port(runs, port, beside)


def _up_across_an_edge(runs: Runs, port: np.ndarray, rest: int) -> int:
    """Return the high bits that are up on both sides of a code's start or end.

    ``port`` has the lowest eight bits of each run, and ``rest`` is their usual value.
    """
    at_rest = (port == rest) & (runs.lengths > SETTLING_SAMPLES)
    is_edge = (at_rest[:-1] | at_rest[1:]) & (port[:-1] != port[1:])
    up_on_both_sides = runs.levels[:-1] & runs.levels[1:]
    return int(np.bitwise_or.reduce(up_on_both_sides[is_edge])) & ~_PORT_BITS


def _switching_within_a_code(runs: Runs, port: np.ndarray, rest: int) -> int:
    """Return the high bits that go up or down while the port holds one code."""
    has_code = (port != rest) & (port != 0) & (runs.lengths > SETTLING_SAMPLES)
    same_code = has_code[:-1] & has_code[1:] & (port[:-1] == port[1:])
    return int(np.bitwise_or.reduce((runs.levels[:-1] ^ runs.levels[1:])[same_code]))


def _switching_with_the_port(runs: Runs, port: np.ndarray, bits: int) -> int:
    """Return those of ``bits`` that keep switching in the same sample as the port.

    They are part of codes that follow each other directly, as 769 follows 768.
    """
    switched = (runs.levels[:-1] ^ runs.levels[1:]) & bits
    together = switched[(switched != 0) & (port[:-1] != port[1:])]
    is_habit = len(together) > max(1, _TOGETHER_SHARE * np.count_nonzero(switched))
    return int(np.bitwise_or.reduce(together)) if is_habit else 0


def held_on_the_port(runs: Runs) -> np.ndarray:
    """Return, for each run, the bits that are held away from their rest.

    The result is all zeros unless pulses are seen to come on top of held bits. A line on which one
    long code simply follows another is thus left as it is.
    """
    nothing = np.zeros_like(runs.levels)
    width = _usual_pulse_width(runs)
    if width is None:
        return nothing
    baseline = _baseline(runs, longest_pulse=_HELD_WIDTHS * width + 2 * SETTLING_SAMPLES)
    pulses = runs.levels ^ baseline
    always_up = np.bitwise_and.reduce(baseline)
    if not (pulses & baseline).any():  # Pulses raise bits.
        held = baseline ^ always_up
    elif not (pulses & ~always_up).any():  # Pulses pull down bits of a line that idles high.
        held = baseline ^ np.bitwise_or.reduce(baseline)
    else:  # Each level replaces the one before it.
        return nothing
    # One sender switches all its bits at once. Two senders hardly ever switch together.
    pulse_switches = pulses[1:] != pulses[:-1]
    held_switches = held[1:] != held[:-1]
    on_top = np.count_nonzero(pulse_switches & ~held_switches & (held[1:] != 0))
    together = np.count_nonzero(pulse_switches & held_switches)
    return held if on_top > together and _look_like_buttons(held, pulses) else nothing


def _look_like_buttons(held: np.ndarray, pulses: np.ndarray) -> bool:
    """Tell holds from long codes such as 10 and 20, within which 11 and 21 come for a moment.

    Both arrays have an entry for each run. A button has a line of its own. If several lines switch
    at once, a pulse that comes on top of them must also come without them.
    """
    buttons = np.bitwise_or.reduce(held)
    codes = pulses[(pulses & ~buttons) != 0]  # The others are taps of those buttons.
    if not len(codes) or np.mean((codes & buttons) != 0) > _SHARED_LINE_SHARE:
        return False
    switched = held[1:] ^ held[:-1]
    one_line_at_a_time = not (switched & (switched - 1)).any()
    on_top = pulses[(held != 0) & (pulses != 0)]
    return one_line_at_a_time or bool(np.isin(on_top, pulses[held == 0]).any())


def _usual_pulse_width(runs: Runs) -> float | None:
    """Return the median samples of the brief runs after which the level returns, or None."""
    returns = runs.levels[:-2] == runs.levels[2:]
    widths = runs.lengths[1:-1]
    brief = widths <= _PULSE_SHARE * (runs.lengths[:-2] + runs.lengths[2:])
    pulses = widths[returns & brief]
    return float(np.median(pulses)) if len(pulses) else None


def _baseline(runs: Runs, longest_pulse: float) -> np.ndarray:
    """Return each run's level without the pulses: each bit as it was when it last kept a state.

    A state that lasts no more than ``longest_pulse`` samples is not kept.
    """
    changing = int(np.bitwise_or.reduce(runs.levels ^ runs.levels[0])) & INPUT_BITS
    baseline = runs.levels & ~changing
    for bit in [1 << place for place in range(changing.bit_length()) if changing >> place & 1]:
        states = run_length_encode(runs.levels & bit)  # Its lengths count runs, and not samples.
        samples = np.add.reduceat(runs.lengths, states.starts)
        last_kept = latest_true(samples > longest_pulse)
        baseline |= np.repeat(states.levels[last_kept], states.lengths)
    return baseline
