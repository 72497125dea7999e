"""The real window, under a window manager, with real streams, runs and recordings."""

import os
import subprocess
import sys
import tomllib
import uuid
from contextlib import ExitStack

import numpy as np
import psutil
import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest

from analysis.reading import read_recording
from experiments.console import launch
from experiments.console.pages import signal
from experiments.console.window import AFTERWARDS, AMPLIFIER, RUN, SIGNAL
from experiments.session import link
from motorlab.cli import main
from tests.support.console import (
    QUICK,
    WINDOWED,
    click,
    console,
    desktop,
    fill,
    pick,
    reads,
    until,
    words,
)
from tests.support.faults import wait_until_gone
from tests.support.runs import UNICORN, amplifier, description, eventually, table, unicorn


@pytest.fixture(autouse=True)
def no_process_left(monkeypatch):
    """End the runs that a console started. They are meant to outlive it, but not the test."""
    started = []
    start_detached = launch._start_detached

    def start_and_note(*arguments):
        started.append(start_detached(*arguments))
        return started[-1]

    monkeypatch.setattr(launch, "_start_detached", start_and_note)
    yield
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture(scope="session")
def qt_display():
    with pytest.MonkeyPatch.context() as patch, desktop(patch) as name:
        patch.undo()
        yield name


@pytest.fixture(autouse=True)
def on_that_display(qt_display, monkeypatch):
    monkeypatch.setenv("DISPLAY", qt_display)


def xdotool(*arguments):
    """Work the display's real mouse, keyboard or windows, and return what xdotool prints."""
    command = ["xdotool"] + [str(argument) for argument in arguments]
    return subprocess.run(command, capture_output=True, text=True).stdout


def start_run(window, changes):
    """Start a run with these changes, and go past its instructions."""
    window.tabs.setCurrentIndex(RUN)
    fill(window.run.form.changes, changes)
    click(window.run.start)
    click(window.run.go_on)


def set_up_the_unicorn(window, stream_name):
    """Work through step 1 for a stream that has no labels or unit, with two slips on the way."""
    page = window.amplifier
    click(page.save)
    reads(window, "Choose an amplifier, or")
    pick(page.sources, stream_name)
    reads(window, "does not name its channels")
    until(lambda: page.channels.table.topLevelItem(16).text(3) == "a counter", window)
    QTest.keyClick(page.channels.preset, Qt.Key.Key_U)  # The first preset that starts with U.
    reads(window, "Plausible for EEG")
    page.channels.unit.setCurrentText("V")
    reads(window, "try another unit")
    page.channels.unit.setCurrentText("µV")
    click(page.save)


def start_eight_trials_with_a_note(window):
    """Fill in step 3, with a slip, type a note at the prompt, and wait for the second trial."""
    page = window.run
    assert page.form.participant.text() == "01"
    reads(window, "140 trials, about 18:40 min")
    fill(page.form.changes, "trails=8")
    reads(window, "Did you mean 'trials'")
    fill(page.form.changes, f"{QUICK} {WINDOWED} trials=8")
    click(page.start)
    fill(page.note, "<b>=cap 56", enter=True)
    click(page.go_on)
    until(lambda: window.model.run.trial == 2, window)
    assert not page.note.isEnabled() and window.model.run.shapes_and_texts


def mark_without_taking_the_focus(window):
    """Make a real click on Talked, on a console that is in front of the participant's window."""
    participants_window = xdotool("getactivewindow")
    assert int(participants_window) != int(window.winId())
    xdotool("windowraise", int(window.winId()))
    talked = window.run.marks["talked"]
    centre = talked.mapToGlobal(talked.rect().center())
    xdotool("mousemove", centre.x(), centre.y(), "click", 1)
    reads(window, "talked (trial")
    assert xdotool("getactivewindow") == participants_window


def assert_the_rig_has_the_unicorn_and_keeps_its_comments(study, source_id):
    rig = (study / "rig.toml").read_text()
    assert rig.startswith("# Room 2\n") and "# The amplifier." in rig
    saved = tomllib.loads(rig)["eeg"]
    assert (saved["stream"], saved["labels"], saved["unit"]) == (source_id, [*UNICORN], "uV")


def assert_the_note_and_the_mark_were_kept(report, xdf):
    html = report.read_text(encoding="utf-8")
    assert "&lt;b&gt;=cap 56" in html and "<td>talked</td>" in html and "Blue is ERD" in html
    recording = read_recording(xdf)
    (note,) = recording.own_events("note")
    (prompt,) = recording.own_events("prompt")
    assert prompt.onset < note.onset < recording.own_events("trial/start")[0].onset
    assert not recording.own_events("focus/lost")


def test_from_an_empty_folder_to_an_opened_report_and_a_second_session(tmp_path, monkeypatch):
    study = tmp_path / "study"
    stream_name = f"UN-{uuid.uuid4().hex[:6]}"
    browser = tmp_path / "xdg-open"
    browser.write_text(f'#!/bin/sh\necho "$1" > "{tmp_path}/opened"\n')
    browser.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    with unicorn(name=stream_name) as source_id:
        with console(study) as window:
            assert window.tabs.currentIndex() == AMPLIFIER and (study / "arrow_cues.py").exists()
            (study / "rig.toml").write_text("# Room 2\n" + (study / "rig.toml").read_text())
            set_up_the_unicorn(window, stream_name)

            reads(window, "All 8 are good")
            assert window.tabs.currentIndex() == SIGNAL and stream_name in words(window)
            click(window.signal.go_on)

            start_eight_trials_with_a_note(window)
            mark_without_taking_the_focus(window)
            assert not window.close()
            click(window.question.no)
            click(window.run.pause)
            until(lambda: window.model.run.phase == "paused", window)
            click(window.run.go_on)

            reads(window, "8 of 8 valid")
            assert window.tabs.currentIndex() == AFTERWARDS and "Whole: " in words(window)
            click(window.afterwards.analyse)
            until((tmp_path / "opened").exists, window)

        assert_the_rig_has_the_unicorn_and_keeps_its_comments(study, source_id)
        (report,) = study.rglob("report.html")
        (xdf,) = study.rglob("*.xdf")
        assert (tmp_path / "opened").read_text().strip() == report.as_uri()
        assert_the_note_and_the_mark_were_kept(report, xdf)

        with console(study) as window:
            assert window.tabs.currentIndex() == SIGNAL
            reads(window, "All 8 are good")
            until(lambda: window.run.form.participant.text() == "02", window)
            window.tabs.setCurrentIndex(AFTERWARDS)
            reads(window, "participant 01, session 1")
            assert not window.afterwards.resume.isEnabled()


def test_a_lost_amplifier_is_a_banner_and_a_stopped_run_is_offered_for_resuming(tmp_path):
    with ExitStack() as first_amplifier:
        source_id = first_amplifier.enter_context(amplifier())
        (tmp_path / "rig.toml").write_text(f'[eeg]\nstream = "{source_id}"\n')
        with console(tmp_path, paradigm="arrow-cues") as window:
            reads(window, "All 3 are good")
            window.run.form.session.setValue(2)
            start_run(window, f"{QUICK} rig.display.fullscreen=true trials=30")
            until(lambda: window.model.run.trial == 2, window)
            assert window.isMinimized()  # There is one monitor, and the run fills it.
            first_amplifier.close()
            until(lambda: "Paused: EEG stopped" in window.banner.text(), window)
            run = window.model.run
            until(
                lambda: "For the operator: EEG stopped" in run.shapes_and_texts[-1].get("text", ""),
                window,
            )
            until(lambda: set(window.model.eeg.quality) == {"no data"}, window)
            with amplifier(source_id):
                until(lambda: run.phase == "prompt" and not window.banner.text(), window)
                click(window.run.go_on)
                until(lambda: run.trial == 4, window)
                click(window.run.stop)
                click(window.question.yes)
                reads(window, "Resume this run")
                assert not window.isMinimized() and "2 files" in words(window)
                assert not window.model.run.error
                click(window.afterwards.resume)
                reads(window, "min are left")
                assert window.run.form.request().resume and window.run.form.session.value() == 2


def start_by_keyboard(window_id):
    """Press the shortcuts for step 3 and Start, and return the runs that are going on 2 s later."""
    xdotool("windowactivate", "--sync", window_id, "key", "alt+3", "alt+s", "sleep", 2)
    return link.running()


def has_reached_its_prompt(link_folder):
    news = link_folder / link.NEWS
    return news.exists() and b'"prompt"' in news.read_bytes()


def test_a_killed_console_ends_nothing_and_the_runners_stop_ends_all(tmp_path, bare_python):
    assert main(["init", str(tmp_path)]) == 0
    (tmp_path / "protocol-arrow-cues.toml").write_text(QUICK.replace(" ", "\n"))
    with amplifier() as source_id:
        rig = f'[eeg]\nstream = "{source_id}"\n[display]\nfullscreen = false\n'
        (tmp_path / "rig.toml").write_text(f"{rig}window_size = [320, 200]\n")
        script = [bare_python, "-u", tmp_path / "arrow_cues.py"]
        with subprocess.Popen(script, stdout=subprocess.PIPE, text=True) as runner:
            try:
                title = f"motorlab: {tmp_path.name}"
                search = ("search", "--onlyvisible", "--name", title)
                window_id = int(eventually(lambda: xdotool(*search)))
                (link_folder,) = eventually(lambda: start_by_keyboard(window_id))
                eventually(lambda: has_reached_its_prompt(link_folder))
                family = psutil.Process(runner.pid).children(recursive=True)
                first_console = next(
                    child for child in family if "experiments.console.window" in child.cmdline()
                )
                first_console.kill()
                assert "The run goes on" in runner.stdout.readline() + runner.stdout.readline()

                with console(tmp_path) as window:
                    click(window.run.go_on)
                    until(lambda: window.model.run.trial == 3, window)
                    until(lambda: window.model.eeg.quality == ["good"] * 3, window)
                    runner.kill()
                    reads(window, "Resume this run")
            finally:
                runner.kill()
        wait_until_gone(family)
    (xdf,) = tmp_path.rglob("*.xdf*")
    cues = [event for event in read_recording(xdf).events if event.name.startswith("cue/")]
    assert description(xdf)["status"] == "interrupted"
    assert len(cues) >= len(table(xdf, "trials")) >= 2


def test_each_electrodes_state_is_in_words_and_stale_data_never_looks_healthy(tmp_path):
    def spoil(noise, times):
        """Make the channels, in order: flat, railed, mains, noisy, and a bridged pair."""
        noise[:, 0] = 0
        noise[:, 1] = np.clip(1e6 * np.sin(20 * times), -187500, 187500)
        noise[:, 2] += 200 * np.sin(2 * np.pi * 50 * times)
        noise[:, 3] *= 40
        noise[:, 5] = noise[:, 4] + noise[:, 5] / 50
        return noise

    with ExitStack() as running:
        labels = ("C3", "C4", "Cz", "Fz", "P3", "Pz", "O1")
        source_id = running.enter_context(amplifier(labels=labels, shape=spoil))
        with console(tmp_path, watching=True, stream=source_id) as window:
            for line in ("★C3: flat", "★C4: railed", "Cz: mains", "Fz: noisy", "P3, Pz: bridged"):
                reads(window, line)
            assert "1 of 7 are good" in words(window) and not list(tmp_path.iterdir())
            running.close()
            reads(window, "No EEG for")
            assert "good" not in words(window)


def test_the_simulated_participant_shows_alpha_and_is_never_saved(tmp_path, monkeypatch):
    monkeypatch.setattr(signal, "ALPHA_HALF_SECONDS", 5)
    with console(tmp_path / "study") as window:
        assert window.minimumSizeHint().width() <= 940 and window.minimumSizeHint().height() <= 480
        click(window.amplifier.devices.try_buttons["screen"])
        reads(window, "It opened")
        click(window.amplifier.devices.try_buttons["gamepad"])
        reads(window, "No gamepad was found")
        pick(window.amplifier.sources, "Simulated participant (no real")
        click(window.amplifier.save)
        click(window.signal.check_alpha)
        reads(window, "close your eyes")
        reads(window, "Alpha appears")
    with console(tmp_path / "study") as window:
        assert window.tabs.currentIndex() == AMPLIFIER and not window.model.simulated


def test_only_a_finished_check_of_the_rig_is_called_ready(tmp_path):
    with amplifier() as source_id:
        (tmp_path / "rig.toml").write_text(f'[eeg]\nstream = "{source_id}"\n')
        with console(tmp_path) as window:
            window.tabs.setCurrentIndex(RUN)
            fill(window.run.form.participant, "1")
            click(window.run.check)
            reads(window, "Ready to record.")

            # A run that passes its checks, and is killed before it records.
            folder = link.new_link()
            with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as run:
                link.announce(folder, run.pid, tmp_path)
                link.append(folder / link.NEWS, {"findings": [["pass", "keys", "They work."]]})
                window.model.follow(folder)
                run.kill()
            reads(window, "It ended early, and nothing was recorded.")
            assert "Ready to record" not in words(window)
