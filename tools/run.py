"""Set halokeep up in .venv, then run a command. Needs only Python 3.11 or later.

python tools/run.py fly       any halokeep command, with its options
python tools/run.py test      the tests, with pytest's options; --long adds the slow ones
python tools/run.py lint      ruff, mypy and import-linter
python tools/run.py bench     the benchmarks; --peers adds heyoka, DACEyPy and HITEN
python tools/run.py fuzz      ten minutes of libFuzzer on the C core
python tools/run.py manual    write docs/reference from the code
python tools/run.py generate  write the parts of the C core that are made from the Python
"""

import hashlib
import os
import re
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
SCRIPTS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(SCRIPTS / "python")
TOOLS = ("bench", "fuzz", "manual", "generate")
STAMP = VENV / "halokeep-installed"
EPHEMERIS = re.compile(
    rb"(?im)^(gateway|relay|baseline|plan|propagate|export)$| baseline\xa6system|^[^#\n]*(ephemeris|icrf)"
    rb"|\$\$SOE|CCSDS_O[EP]M_VERS|\A(DAF/SPK|NAIF/DAF)|(Gregorian|ModJulian)\b"
)
SPICE = re.compile(rb"(?i)(^|=)spk$|\.bsp\b|\A(DAF/SPK|NAIF/DAF)")


def extras_for(arguments: "list[str]") -> "set[str]":
    """The ephemeris is 110 MB, so it is installed only when a word or a named file calls for it."""
    if arguments[0] in ("test", "lint"):
        return {arguments[0], "ephemeris"}
    if arguments[0] in ("bench", "fuzz"):
        return {"ephemeris", "bench"} if "--peers" in arguments else {"ephemeris"}
    texts = [os.fsencode(argument) for argument in arguments]
    if "dro" in arguments and (
        arguments[0] not in ("orbit", "plot", "locate", "info", "build") or "--for" in arguments
    ):
        texts.append(b"ephemeris")  # the scenario of that name, and not the family
    for name in filter(os.path.isfile, arguments):
        if os.access(name, os.R_OK):
            with open(name, "rb") as file:
                texts.append(file.read(65_536).replace(b"\0", b""))  # without its zeros, UTF-16 matches too
    return {name for name, sign in (("ephemeris", EPHEMERIS), ("spice", SPICE)) if any(map(sign.search, texts))}


def install(extras: "set[str]") -> None:
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    stamped, *installed = STAMP.read_text().split() if STAMP.exists() else [""]
    if stamped == digest and extras <= set(installed):
        return
    wanted = sorted(extras | set(installed))
    target = f".[{','.join(wanted)}]" if wanted else "."
    print(f"Installing {target} into {VENV}. This takes a minute or two, once.", file=sys.stderr)
    try:
        if not stamped:
            venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
        pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--editable", target]
        subprocess.run(pip, cwd=ROOT, stdout=sys.stderr, check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"error: the installation failed ({error}). It needs the network, and Python's venv and pip.")
    STAMP.write_text(" ".join([digest, *wanted]))


def commands_for(arguments: "list[str]") -> "list[list[str]]":
    name, rest = arguments[0], arguments[1:]
    if name == "lint":
        checks = (["ruff", "check", "."], ["ruff", "format", "--check", "."], ["mypy"])
        return [*([PYTHON, "-m", *check] for check in checks), [str(SCRIPTS / "lint-imports")]]
    module = (
        ["pytest", "-n", "auto", *rest] if name == "test" else arguments if name in TOOLS else ["halokeep", *arguments]
    )
    return [[PYTHON, "-m", *module]]


def main() -> int:
    if sys.version_info[:2] < (3, 11):  # noqa: UP036 - this file is what an older Python meets first
        sys.exit("error: halokeep needs Python 3.11 or later")
    arguments = sys.argv[1:] or ["--help"]
    if arguments[0] in ("-h", "--help"):
        print(__doc__, flush=True)
    install(extras_for(arguments))
    commands = commands_for(arguments)
    if arguments[0] in ("test", "lint", *TOOLS):
        os.chdir(ROOT)
    if len(commands) == 1 and os.name == "posix":  # become the command, so that any signal reaches it
        os.execv(commands[0][0], commands[0])
    signal.signal(signal.SIGINT, lambda *_: None)  # the command gets Ctrl-C too, and tidies up
    return next((code for code in map(subprocess.call, commands) if code), 0)


if __name__ == "__main__":
    sys.exit(main())
