"""run.py on a tiny project, with real uv and real wheels but no network."""

import os
import runpy
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

BACKEND = """
import os, shutil
def build_editable(wheel_directory, config_settings=None, metadata_directory=None):
    return os.path.basename(shutil.copy("wheels/front-1-py3-none-any.whl", wheel_directory))
"""
FRONT = """
import sys, dependency
print(dependency.VERSION, sys.argv[1:])
sys.exit(7)
"""


def write_wheel(folder, name, version, files):
    info = f"{name}-{version}.dist-info"
    files = {
        **files,
        f"{info}/METADATA": f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n",
        f"{info}/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
    }
    files[f"{info}/RECORD"] = "".join(f"{path},,\n" for path in [*files, f"{info}/RECORD"])
    with zipfile.ZipFile(folder / f"{name}-{version}-py3-none-any.whl", "w") as wheel:
        for path, text in files.items():
            wheel.writestr(path, text)


@pytest.fixture
def project(tmp_path, checkout):
    """A project whose .venv exists already, and has uv."""
    from uv import find_uv_bin

    root = tmp_path / "a clône"
    (root / "wheels").mkdir(parents=True)
    shutil.copy(checkout / "run.py", root)
    (root / "backend.py").write_text(BACKEND)
    (root / "pyproject.toml").write_text(
        '[build-system]\nrequires = []\nbuild-backend = "backend"\nbackend-path = ["."]\n'
    )
    write_wheel(root / "wheels", "front", 1, {"motorlab.py": FRONT})
    for version in (1, 2):
        # Python would reuse the bytecode of a file with the same size and the same second.
        source = f"VERSION={version}" + "\n" * version
        write_wheel(root / "wheels", "dependency", version, {"dependency.py": source})
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", root / ".venv"], check=True)
    uv = Path(find_uv_bin())
    shutil.copy(uv, root / ".venv" / uv.parent.name)
    lock(root, 1)
    return root


def lock(root, version):
    (root / "requirements.txt").write_text(f"--no-index\n-f wheels\ndependency=={version}\n")


def run(root, *args):
    # An empty PATH keeps apt-get out of reach.
    env = {**os.environ, "PATH": "", "UV_NO_CACHE": "1", "UV_OFFLINE": "1", "PIP_NO_INDEX": "1"}
    command = [sys.executable, root / "run.py", *args]
    return subprocess.run(command, cwd=root.parent, env=env, capture_output=True, text=True)


def test_installs_once_then_again_when_the_lock_changes(project):
    (project.parent / "motorlab.py").write_text("raise SystemExit('shadowed')")
    first = run(project, "analyze", "two words")
    assert (first.returncode, first.stdout) == (7, "1 ['analyze', 'two words']\n"), first.stderr
    assert "Installing" in first.stderr
    assert run(project, "analyze").stderr == ""
    lock(project, 2)
    assert run(project, "analyze").stdout == "2 ['analyze']\n"


def test_an_extra_is_installed_when_a_rig_first_needs_it(project, checkout):
    write_wheel(project / "wheels", "brainflow", 1, {"brainflow.py": ""})
    (project / "requirements-brainflow.txt").write_text("--no-index\n-f wheels\nbrainflow==1\n")
    run(project, "analyze")
    need = (
        "from hardware.amplifiers.brainflow_extra import *; require_brainflow(); import brainflow"
    )
    command = [next(project.glob(".venv/*/python")), "-c", need]
    said = [subprocess.run(command, cwd=checkout, capture_output=True, check=True) for _ in "12"]
    assert [b"Installing brainflow" in done.stderr for done in said] == [True, False]


def test_an_interrupted_install_is_done_afresh(project):
    run(project, "analyze")
    next(project.glob(".venv/**/dependency.py")).unlink()
    (project / ".venv/motorlab-installed.txt").write_text("unfinished\n")
    assert run(project, "analyze").stdout == "1 ['analyze']\n"


def test_a_failed_install_says_so_and_is_tried_again(project):
    lock(project, 3)
    failed = run(project, "analyze")
    assert failed.returncode == 2
    assert "could not be installed" in failed.stderr
    write_wheel(project / "wheels", "dependency", 3, {"dependency.py": "VERSION=3"})
    assert run(project, "analyze").stdout == "3 ['analyze']\n"


@pytest.mark.slow
def test_without_a_supported_python_it_says_how_to_get_one(checkout, monkeypatch):
    script = runpy.run_path(str(checkout / "run.py"))
    assert script["find_python"]() == [sys.executable]
    monkeypatch.setitem(script["find_python"].__globals__, "VERSIONS", ("3.98", "3.99"))
    with pytest.raises(script["SetupError"], match=r"3\.98 or 3\.99. This is 3\.1.*python\.org"):
        script["find_python"]()


@pytest.mark.skipif(not shutil.which("apt-get"), reason="not Debian or Ubuntu")
def test_only_missing_system_packages_are_asked_for(checkout):
    missing = runpy.run_path(str(checkout / "run.py"))["missing_packages"]
    # awk is only ever provided by another package.
    assert missing(["dpkg", "awk", "no-such-package"]) == ["no-such-package"]
