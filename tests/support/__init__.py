"""What the tests share. It holds no test."""

from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
SAMPLES = CHECKOUT / "tests" / "samples" / "format-1"
SAMPLES_7AB390B = CHECKOUT / "tests" / "samples" / "release-7ab390b"
