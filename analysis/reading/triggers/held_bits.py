"""Tell the codes on a trigger channel from bits that something else holds up meanwhile.

A response button, or the amplifier's battery warning, sets its own bit for as long as it lasts. A
code that comes then must not change: with a button on bit 256, the level 259 is the code 3.

The thresholds are choices of ours.
"""

import numpy as np

from analysis.reading.triggers.runs import SETTLING_SAMPLES, Runs, run_length_encode

_PORT_BITS = 0xFF
"""The eight lines of a trigger port."""
INPUT_BITS = 0xFFFF
"""No amplifier has more inputs than these sixteen. Higher bits tell of the amplifier itself."""
_HELD_WIDTHS = 4
"""A bit is held if it keeps its state for over this many times the usual width of a pulse."""
_TOGETHER_SHARE = 0.25
"""Two senders switch in the same sample less often than this."""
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
    """Return the bits above the lowest eight that span a code's start or end, or switch in it.

    They belong to other inputs, unless they keep switching together with the port: then they are
    part of codes that follow each other directly, as 769 follows 768.
    """
    port = runs.levels & _PORT_BITS
    usual = np.bincount(port, weights=runs.lengths).argmax()
    at_rest = (port == usual) & (runs.lengths > SETTLING_SAMPLES)
    starts_or_ends = (at_rest[:-1] | at_rest[1:]) & (port[:-1] != port[1:])
    up_on_both_sides = runs.levels[:-1] & runs.levels[1:]
    beside = int(np.bitwise_or.reduce(up_on_both_sides[starts_or_ends])) & ~_PORT_BITS
    changed = runs.levels[:-1] ^ runs.levels[1:]
    within_a_code = (port[:-1] == port[1:]) & (port[1:] != usual)
    within_a_code &= (runs.lengths[:-1] > SETTLING_SAMPLES) & (runs.lengths[1:] > SETTLING_SAMPLES)
    beside |= int(np.bitwise_or.reduce(changed[within_a_code]))
    switched = changed & beside
    with_the_port = switched[(switched != 0) & (port[:-1] != port[1:])]
    if len(with_the_port) > max(1, _TOGETHER_SHARE * np.count_nonzero(switched)):
        return beside & ~int(np.bitwise_or.reduce(with_the_port))
    return beside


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
    if np.bitwise_or.reduce(held) & np.bitwise_or.reduce(pulses):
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
        is_kept = samples > longest_pulse
        # Before the first state that is kept, that one stands.
        last_kept = np.where(is_kept, np.arange(len(is_kept)), is_kept.argmax())
        last_kept = np.maximum.accumulate(last_kept)
        baseline |= np.repeat(states.levels[last_kept], states.lengths)
    return baseline
