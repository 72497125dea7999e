"""The report's section on what the operator marked and noted."""

from analysis.report.page import Section, Table
from analysis.trials.dataset import Dataset


def note_section(dataset: Dataset) -> Section:
    """Return a table of the operator's marks and notes in all runs. Empty if there are none."""
    rows = []
    for recording in dataset.recordings:
        for event in recording.events:
            by_operator = event.name == "note" or event.name.startswith("mark/")
            if by_operator and event.details:  # Another program's events have no details.
                text = event.details.get("text") or event.name.removeprefix("mark/")
                trial = event.details.get("trial") or "–"
                rows.append([text, trial, f"{event.onset:.1f} s", recording.header.get("run", "")])
    section = Section("Operator's notes")
    if rows:
        columns = ["Mark or note", "Trial", "Time in the recording", "Run"]
        section.text.append("Made during the run. They leave no trial out.")
        section.tables.append(Table(columns, rows))
    return section
