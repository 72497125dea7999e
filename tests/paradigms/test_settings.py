import re
from itertools import pairwise
from operator import attrgetter

import pytest

import paradigms
from hardware.rig import Rig
from paradigms.errors import UserError
from paradigms.settings import load, template
from paradigms.tasks.arrow_cues import ArrowProtocol
from tests.support import SAMPLES

MODELS = [Rig, *(paradigms.get(name).protocol_type for name in paradigms.NAMES)]


@pytest.mark.parametrize("model", MODELS)
def test_template_explains_every_setting_and_loads_as_the_defaults(model, tmp_path):
    text = template(model, "Heading")
    lines = text.splitlines()
    for before, line in pairwise(lines):
        if re.match(r"\w+ = |\[", line):
            assert before.startswith("# "), line
    (tmp_path / "a.toml").write_text(text, encoding="utf-8")
    assert load(model, tmp_path / "a.toml") == model()


@pytest.mark.parametrize(
    ("model", "text", "words"),
    [
        (ArrowProtocol, "trails = 4", ["'trails'", "'trials'"]),
        (ArrowProtocol, "trials = 0", ["trials = 0", "1"]),
        (ArrowProtocol, "trials = true", ["trials = true", "integer"]),
        (ArrowProtocol, "cross_seconds = nan", ["cross_seconds", "finite"]),
        (ArrowProtocol, 'left_keys = ["spcae"]', ["left_keys", "'space'"]),
        (ArrowProtocol, 'left_keys = ["j"]', ["left_keys", "right_keys", "'j'"]),
        (ArrowProtocol, 'left_color = "rde"', ["left_color", "rde", "#ff0000"]),
        (ArrowProtocol, "response_seconds = 4", ["response_seconds", "arrow_seconds"]),
        (ArrowProtocol, "trials = 1,000", ["1,000", "no comma"]),
        (ArrowProtocol, "trials = 80.5", ["80.5", "integer"]),
        (ArrowProtocol, "trials = 8\ntrials = 9", ["line 2", "twice"]),
        (ArrowProtocol, 'end_text = "Bye', ["line 1", "quotes"]),
        (Rig, "[ni]\nrate = 1e12", ["ni.rate", "100000"]),
        (ArrowProtocol, "format = 2", ["format = 2", "Upgrade"]),
        (Rig, "[display]\nscren = 1", ["'display.scren'", "'display.screen'"]),
        (Rig, '[keys]\nbackend = "pbt"', ["keys.backend", "pbt", "'ptb'"]),
    ],
)
def test_a_mistake_names_the_file_the_key_and_the_fix(model, text, words, tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text(text)
    with pytest.raises(UserError) as error:
        load(model, path)
    for word in [str(path), *words]:
        assert word in str(error.value)


def test_overrides_beat_the_file_and_keep_text_as_text(tmp_path):
    (tmp_path / "a.toml").write_text("trials = 10\nblocks = 2")
    got = load(ArrowProtocol, tmp_path / "a.toml", ["trials=20", "end_text=42", "left_keys=1,a"])
    assert (got.trials, got.blocks, got.end_text, got.left_keys) == (20, 2, "42", ("1", "a"))
    with pytest.raises(UserError, match=r'^--set: trials = "many"'):
        load(ArrowProtocol, tmp_path / "a.toml", ["trials=many"])


def test_format_1_files_still_open():
    assert load(ArrowProtocol, SAMPLES / "protocol-arrow-cues.toml").trials == 140
    assert load(Rig, SAMPLES / "rig.toml").display.window_size == (1024, 640)
    assert load(Rig, SAMPLES / "rig-with-wiring.toml").triggers.pulse_ms == 10
    for name in paradigms.NAMES:
        assert (
            load(paradigms.get(name).protocol_type, SAMPLES / f"protocol-{name}.toml").format == 1
        )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_files_from_notepad_open(tmp_path, encoding):
    path = tmp_path / "étude 1.toml"
    path.write_bytes('trials = 8\r\ninstructions = """Prêt ?\r\nЖдя"""\r\n'.encode(encoding))
    protocol = load(ArrowProtocol, path)
    assert (protocol.trials, protocol.instructions) == (8, "Prêt ?\nЖдя")


def test_a_code_page_is_never_guessed(tmp_path):
    path = tmp_path / "protocol.toml"
    path.write_bytes("# Salle à part\ntrials = 8\n".encode("cp1252"))
    assert load(ArrowProtocol, path).trials == 8
    path.write_bytes('trials = 8\ninstructions = "Prêt"\n'.encode("cp1252"))
    with pytest.raises(UserError, match=r"line 2 .* code page"):
        load(ArrowProtocol, path)


@pytest.mark.parametrize(
    ("key", "typed", "meant"),
    [
        *(("left_keys", typed, ("f",)) for typed in ('["F"]', '"f"', "F", "[f]", "[“f”]")),
        ("left_keys", "[1]", ("1",)),
        ("left_keys", '[";", "Ä", ","]', ("semicolon", "ä", "comma")),
        ("left_keys", '"Left Arrow, NumPad4"', ("left", "num_4")),
        ("go_key", '"Enter"', "return"),
        *(("left_color", typed, "#ff0000") for typed in ('"red"', "Red", '"#f00"', "#ff0000")),
        *(("trials", typed, 80) for typed in ("80.0", '"80"', "080", "\u00a080\u00a0")),
        *(("cross_seconds", typed, 0.5) for typed in ("0,5", ".5", "0.5 s")),
        *(("imagery", typed, True) for typed in ("True", "TRUE", '"yes"', "1")),
        ("triggers.port", "0x378", "0x378"),
        ("triggers.port", "COM3", "COM3"),
        ("keys.backend", '"Window"', "window"),
        ("display.window_size", "800x600", (800, 600)),
        ("brainflow.file", r'"C:\Users\lab\a.csv"', r"C:\Users\lab\a.csv"),
        ("brainflow.serial_number", "2023", "2023"),
    ],
)
def test_what_has_one_meaning_is_accepted_in_a_file_and_in_set(key, typed, meant, tmp_path):
    model = Rig if "." in key else ArrowProtocol
    path = tmp_path / "a.toml"
    path.write_text(f"{key} = {typed}\n", encoding="utf-8")
    assert attrgetter(key)(load(model, path)) == meant
    assert attrgetter(key)(load(model, None, [f"{key}={typed}"])) == meant


@pytest.mark.parametrize(
    ("typed", "meant"),
    [("2", (2, 2)), ("10", (10, 10)), ("1.5", (1.5, 1.5)), ("1 to 1.5", (1, 1.5)), ("1-2", (1, 2))],
)
def test_a_range_of_seconds_may_be_one_number(typed, meant):
    protocol_type = paradigms.get("double-step").protocol_type
    assert load(protocol_type, None, [f"start_seconds={typed}"]).start_seconds == meant
