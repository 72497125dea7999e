"""Damage files at random and inspect each, in 2 GB and 10 s. Takes a folder and a count."""

import contextlib
import io
import random
import resource
import signal
import sys
from pathlib import Path

from motorlab.cli import main
from tests.support.any_format import write

NAMES = (
    "a.xdf",
    "a.csv",
    "OpenBCI-RAW.txt",
    "BrainFlow-RAW.csv",
    "a.edf",
    "a.bdf",
    "a.vhdr",
    "a.gdf",
)
WORDS = [
    b"\xff" * 8,
    b"\0" * 8,
    b"99999999",
    b"1e308",
    b"-1",
    b"nan",
    b"inf",
    b'"',
    b"\n",
    b",",
    b"0",
]


def damaged(content, rng):
    content = bytearray(content)
    for _ in range(rng.choice([1, 1, 3, 20])):
        at = rng.randrange(min(len(content), rng.choice([100, 1500, len(content)])) or 1)
        word, size = (
            rng.choice([*WORDS, rng.randbytes(rng.randint(1, 8))]),
            rng.choice([1, 50, 5000]),
        )
        match rng.randrange(8):
            case 0:
                del content[at : at + size]
            case 1:
                content[at:at] = rng.choice([word, content[at : at + size]])
            case 2:
                del content[at + 1 :]
            case _:
                content[at : at + len(word)] = word
    return content


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_AS, (2 * 2**30, 2 * 2**30))
    for name in NAMES:
        clean = (path := write(Path(sys.argv[1]), name)).read_bytes()
        for seed in range(int(sys.argv[2])):
            path.write_bytes(damaged(clean, random.Random(seed)))
            signal.alarm(10)
            with (
                contextlib.redirect_stdout(io.StringIO()),
                contextlib.redirect_stderr(said := io.StringIO()),
            ):
                status = main(["inspect", str(path)])
            if status not in (0, 2):
                print(name, seed, said.getvalue())
