"""When a recording was made and through which filters, as its file says."""

from dataclasses import dataclass
from datetime import UTC, date, datetime

import mne

_WITHHELD = date(1985, 1, 1)
"""EDF's first day, which programs write when they withhold the date."""
_FIF_YEARS = range(1902, 2038)
"""MNE cannot save a Raw with any other date."""


@dataclass(frozen=True)
class Acquisition:
    """What MNE's ``info`` keeps of these. None stands for what the file does not say."""

    start: datetime | None = None
    """The time of the first sample. Without a time zone, it is that of the lab's own clock."""
    highpass_hz: float | None = None
    lowpass_hz: float | None = None
    mains_hz: float | None = None

    @property
    def started(self) -> str:
        """The start as ``2020-01-31T09:30`` or "". It ends in Z if only its UTC is known."""
        if self.start is None or self.start.date() == _WITHHELD:
            return ""
        minute = self.start.replace(tzinfo=None).isoformat(timespec="minutes")
        return f"{minute}Z" if self.start.tzinfo is UTC else minute

    def store_in(self, raw: mne.io.BaseRaw) -> None:
        """Put these into a Raw's ``info``. What MNE cannot hold there is left out."""
        # As in MNE, a time without a zone is stored as if it were UTC.
        if self.start and self.start.year in _FIF_YEARS:
            raw.set_meas_date(self.start.replace(tzinfo=self.start.tzinfo or UTC).astimezone(UTC))
        if self.mains_hz and self.mains_hz > 0:
            raw.info["line_freq"] = self.mains_hz
        nyquist_hz = raw.info["sfreq"] / 2
        highpass_hz = self.highpass_hz or 0.0
        lowpass_hz = self.lowpass_hz or nyquist_hz
        if 0 <= highpass_hz < min(lowpass_hz, nyquist_hz):
            with raw.info._unlock():  # MNE lets only its own readers and filters set these.
                raw.info["highpass"] = highpass_hz
                raw.info["lowpass"] = min(lowpass_hz, nyquist_hz)


def parse_time(text: object) -> datetime | None:
    """Return a time in ISO 8601, or None if ``text`` is none that a recording can have."""
    try:
        time = datetime.fromisoformat(str(text).strip())
    except ValueError:
        return None
    # At the very ends of the calendar, a time cannot be converted to UTC.
    return time if datetime.min.year < time.year < datetime.max.year else None
