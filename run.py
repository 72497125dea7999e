"""Set up motorlab on this machine, then run it. Needs only Python.

    python run.py demo            record a short simulated run and analyse it
    python run.py test [ARGS]     run the tests; ARGS go to pytest
    python run.py test --quick    run only the quick ones, in under a minute
    python run.py lint            check style, types and import rules
    python run.py install EXTRA   add an optional part: brainflow. A rig that needs it does this
    python run.py lock            regenerate requirements.txt from pyproject.toml
    python run.py COMMAND [ARGS]  any motorlab command; --help lists them

The first use builds .venv from requirements.txt.
"""

# Any Python from 3.8 must get as far as finding a supported one.
from __future__ import annotations

import hashlib
import io
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
LOCK = ROOT / "requirements.txt"
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if sys.platform == "win32" else "bin")
PYTHON = BIN / ("python.exe" if sys.platform == "win32" else "python")
STAMP = VENV / "motorlab-installed.txt"
EXTRAS = {"brainflow": ROOT / "requirements-brainflow.txt"}
OUR_PACKAGES = ("analysis", "experiments", "hardware", "motorlab", "paradigms")
VERSIONS = ("3.11", "3.12")

# Debian's names. A desktop has most of them; a server or container has few.
PACKAGES = {
    "PsychoPy": "libgl1 libgl1-mesa-dri libglu1-mesa libxinerama1 libfontconfig1 fonts-dejavu-core",
    "keys and sound": "libusb-1.0-0 libportaudio2",
    "Qt": "libegl1 libdbus-1-3 libglib2.0-0 libx11-xcb1 libxkbcommon-x11-0 libxcb-cursor0 "
    "libxcb-icccm4 libxcb-image0 libxcb-keysyms1 libxcb-randr0 libxcb-render-util0 "
    "libxcb-shape0 libxcb-sync1 libxcb-xfixes0",
}
TEST_PACKAGES = "openbox xdotool x11-xkb-utils "
TEST_PACKAGES += "pulseaudio pulseaudio-utils libasound2-plugins fonts-noto-cjk"


class SetupError(Exception):
    """Something the user can put right. The message says how."""


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def call(*command: str | Path) -> int:
    """Run a set-up step, keeping its chatter out of the output of the command asked for."""
    return subprocess.call([str(part) for part in command], cwd=ROOT, stdout=sys.stderr)


def output(*command: str | Path) -> str:
    """Return what a command prints, or nothing if it is missing or fails."""
    try:
        done = subprocess.run([str(part) for part in command], capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return ""
    return done.stdout.decode(sys.getfilesystemencoding(), errors="replace").strip()


def missing_packages(wanted: list[str]) -> list[str]:
    """Return those of the Debian packages that are not installed; none on other systems."""
    if not (shutil.which("apt-get") and shutil.which("dpkg-query")):
        return []
    present = set()
    # "Provides" covers renamed packages, such as libglib2.0-0t64.
    listing = output("dpkg-query", "-W", "-f", "${db:Status-Status} ${Package} ${Provides}\n")
    for line in listing.splitlines():
        if line.startswith("installed "):
            present.update(re.split("[ ,]+", line)[1:])
    return [name for name in wanted if name not in present]


def install_packages(wanted: list[str]) -> None:
    """Install what is missing, asking first unless this is root with no terminal."""
    missing = missing_packages(wanted)
    if sys.platform == "win32" or not missing:
        return
    root = os.geteuid() == 0
    sudo = [] if root else ["sudo"]
    say(f"These system packages are missing: {' '.join(missing)}")
    agreed = root
    if sys.stdin is not None and sys.stdin.isatty():
        say("Install them with apt-get? [y/N]")
        agreed = sys.stdin.readline().strip().lower() in ("y", "yes")
    if agreed and (root or shutil.which("sudo")):
        apt = [*sudo, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
        call(*apt, "update")  # One unreachable source fails this, yet the install may work.
        if call(*apt, "install", "-y", "--no-install-recommends", *missing) == 0:
            return
    remedy = " ".join([*sudo, "apt-get", "install", *missing])
    say(f"Going on without them. If a window does not open, run: {remedy}")


def system_packages(command: str) -> list[str]:
    wanted = " ".join(PACKAGES.values()).split()
    if command == "test" or not os.environ.get("DISPLAY"):
        wanted.append("xvfb")
    if command == "test":
        wanted += TEST_PACKAGES.split()
    return wanted


def version_of(*python: str | Path) -> str:
    return output(*python, "-I", "-c", "import sys; print('%d.%d' % sys.version_info[:2])")


def find_python() -> list[str]:
    """Return the command that starts a supported interpreter."""
    candidates = [[sys.executable]]
    for version in VERSIONS:
        candidates += [[f"python{version}"], ["py", f"-{version}"]]
        managed = output("uv", "python", "find", "--system", "--no-project", version)
        if managed:
            candidates.append([managed])
    for candidate in candidates:
        if version_of(*candidate) in VERSIONS:
            return candidate
    raise SetupError(
        f"motorlab needs Python {' or '.join(VERSIONS)}. This is {version_of(sys.executable)}, "
        "and no other was found. Install one from https://www.python.org/downloads/ or with "
        "'uv python install 3.11', then run this again."
    )


def make_venv() -> None:
    python = find_python()
    if not output(*python, "-c", "import ensurepip; print('yes')"):
        install_packages([f"python{version_of(*python)}-venv"])  # Debian ships it apart.
    if call(*python, "-m", "venv", "--clear", VENV):
        shutil.rmtree(VENV, ignore_errors=True)
        raise SetupError(f"Could not create {VENV}. Mend what is reported above and try again.")


def install(*what: str | Path, afresh: bool) -> None:
    """Install into .venv with uv, for speed, or else with pip, which knows the lab's mirror."""
    pip: list[str | Path] = [PYTHON, "-m", "pip", "install", "--quiet", "--no-deps"]
    if not output(BIN / "uv", "--version"):
        pinned = re.findall(r"^uv==\S+", LOCK.read_text(encoding="utf-8"), re.MULTILINE)
        if pinned:
            output(PYTHON, "-m", "ensurepip")
            call(*pip, "--disable-pip-version-check", "--force-reinstall", *pinned)
    if output(BIN / "uv", "--version"):
        uv: list[str | Path] = [BIN / "uv", "pip", "install", "--quiet", "--no-deps"]
        uv.append("--compile-bytecode")  # As pip does. Without it a start may take 10 s longer.
        if call(*uv, "--python", PYTHON, *(["--reinstall"] if afresh else []), *what) == 0:
            return
        say("Trying pip instead.")
    output(PYTHON, "-m", "ensurepip")
    if call(*pip, *(["--force-reinstall"] if afresh else []), *what):
        raise SetupError(
            "The packages could not be installed. Check the network, the free space and what "
            "is reported above, then run this again."
        )


def fingerprint() -> str:
    """What .venv was built from. The path counts, since an environment cannot be moved."""
    declared = LOCK.read_bytes() + (ROOT / "pyproject.toml").read_bytes()
    return f"{ROOT}\n{hashlib.sha256(declared).hexdigest()}\n"


def stamp() -> str:
    return STAMP.read_text(encoding="utf-8", errors="replace") if STAMP.is_file() else ""


def build_environment() -> None:
    say(f"Installing motorlab's packages into {VENV}. This is done once.")
    if version_of(PYTHON) not in VERSIONS:
        make_venv()
    # After an interruption or a move, a package that looks installed may not be whole.
    afresh = STAMP.is_file() and not stamp().startswith(f"{ROOT}\n")
    STAMP.write_text("unfinished\n", encoding="utf-8")
    install("-r", LOCK, "-e", ROOT, afresh=afresh)
    point_at_the_checkout()
    compile_our_packages()
    STAMP.write_text(fingerprint(), encoding="utf-8")


def compile_our_packages() -> None:
    """Write our packages' bytecode.

    Where Python is told to write none, each of our processes would otherwise compile them anew.
    """
    output(PYTHON, "-m", "compileall", "-q", *[ROOT / name for name in OUR_PACKAGES])


def point_at_the_checkout() -> None:
    """Windows' Python reads a .pth file in its code page, which may lack our path's letters."""
    for link in VENV.glob("Lib/site-packages/*motorlab*.pth"):
        link.write_text(os.path.relpath(ROOT, link.parent), encoding="ascii")


def install_extra(name: str) -> int:
    if name not in EXTRAS:
        raise SetupError(f"There is no extra {name!r}. Choose from: {', '.join(EXTRAS)}.")
    if not output(PYTHON, "-I", "-c", f"import {name}; print('yes')"):
        say(f"Installing {name}. This is done once.")
        install("-r", EXTRAS[name], afresh=False)
    return 0


def become(*command: str | Path) -> int:
    """Give way to a command, so that signals and the exit status are its own."""
    parts = [str(part) for part in command]
    if sys.platform != "win32":
        os.execv(parts[0], parts)
    with subprocess.Popen(parts) as child:
        while True:
            try:
                return child.wait()
            except KeyboardInterrupt:
                continue  # The child got Ctrl-C too, and is closing its files.


def test(args: list[str]) -> int:
    """Run pytest with ``args``, on several workers."""
    os.chdir(ROOT)
    for extra in EXTRAS:
        install_extra(extra)
    compile_our_packages()
    # Tests share the cores already, so a library's own threads and workers would only compete.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "LOKY_MAX_CPU_COUNT"):
        os.environ.setdefault(name, "1")
    # AVX-512 rounds differently from AVX2 ("Haswell"), with which the tests' numbers were pinned.
    if sys.platform == "linux" and "avx512f" in Path("/proc/cpuinfo").read_text(encoding="utf-8"):
        os.environ.setdefault("OPENBLAS_CORETYPE", "Haswell")
    # Linux's malloc then reuses the memory of large arrays, and does not ask the kernel each time.
    for name in ("MALLOC_MMAP_THRESHOLD_", "MALLOC_TRIM_THRESHOLD_"):
        os.environ.setdefault(name, str(256 * 2**20))
    # Live runs mostly wait, so five workers fit on two cores. The quick tests have no live run.
    # A later -n wins; -n 0 is one process.
    workers = "2" if "--quick" in args else "5"
    # The tests are handed out one at a time, in the order that tests/support/speed.py gives them.
    in_order = ["--dist", "loadgroup", "--no-loadscope-reorder"]
    return become(PYTHON, "-m", "pytest", "-n", workers, *in_order, *args)


def lint() -> int:
    checks = [
        "ruff check .",
        "ruff format --check .",
        "mypy --platform linux --cache-dir .mypy_cache/linux",
        "mypy --platform win32 --cache-dir .mypy_cache/win32",
        "lint-imports",
    ]
    failed = []
    for check in checks:
        say(f"$ {check}")
        tool, *args = check.split()
        if call(BIN / tool, *args):
            failed.append(check)
    say("Failed: " + "; ".join(failed) if failed else "All checks passed.")
    return 1 if failed else 0


def lock(args: list[str]) -> int:
    """An extra's own lock has only what it adds to the main one."""
    options = "pip compile pyproject.toml --quiet --universal --python-version 3.11 --no-annotate"
    uv: list[str | Path] = [BIN / "uv", *options.split(), *args]
    uv += ["--custom-compile-command", "python run.py lock"]
    status = call(*uv, "--extra", "dev", "-o", LOCK.name)
    locked = re.findall(r"^([\w.-]+)==", LOCK.read_text(encoding="utf-8"), re.MULTILINE)
    others = [f"--no-emit-package={name}" for name in locked]
    for name, file in EXTRAS.items():
        status = status or call(*uv, "--extra", name, "-c", LOCK.name, *others, "-o", file.name)
        pins = file.read_text(encoding="utf-8").partition("\n# The following")[0]
        file.write_text(pins, encoding="utf-8")
    return status


def main(args: list[str]) -> int:
    if sys.platform == "win32" and isinstance(sys.stderr, io.TextIOWrapper):
        sys.stderr.reconfigure(encoding="utf-8")
    if not args:
        print(__doc__)
        return 0
    command = args[0]
    ready = stamp() == fingerprint() and PYTHON.exists()
    if command == "lock" and output(BIN / "uv", "--version"):
        ready = True  # The lock being replaced may be one that cannot be installed.
    if command in ("demo", "test") or not (ready or command in ("lint", "lock", "install")):
        install_packages(system_packages(command))
    if not ready:
        build_environment()
    if command == "test":
        return test(args[1:])
    if command == "install":
        return install_extra(" ".join(args[1:]))
    if command == "lint":
        return lint()
    if command == "lock":
        return lock(args[1:])
    # -P: an analysis.py in the current folder must not shadow our package.
    return become(PYTHON, "-P", "-m", "motorlab", *args)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except (SetupError, OSError) as error:
        say(f"Error: {error}")
        sys.exit(2)
    except KeyboardInterrupt:
        say("Interrupted. Run the same command to go on.")
        sys.exit(130)
