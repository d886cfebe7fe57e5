"""Building the core with its bridge for a processor, and starting it there."""

import os
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import NamedTuple

from ground.embedded.export import SOURCES
from ground.errors import InputError
from ground.folders import cache_folder, fingerprint
from ground.progress import Progress, silent
from sim.targets.board import Board
from sim.targets.line import Line

NUMPY = "numpy"
STRICT = ("-std=c99", "-Wall", "-Wextra", "-Wpedantic")  # only the tests add -Werror: a newer compiler must still fly
_QEMU = "qemu-system-arm -M mps2-an500,memory-backend=slots -nic none -icount shift=0,sleep=off -no-reboot"
_QEMU += " -display none -monitor none -chardev stdio,id=line,signal=off -serial chardev:line"
_SLOT_BYTES = 16 * 2**20


class Processor(NamedTuple):
    compiler: tuple[str, ...]  # with its flags
    main: str  # its file in gnc/c/bridge
    launcher: tuple[str, ...]  # what runs the program, if this machine cannot
    packages: str  # Debian's, for the compiler and the launcher
    bare: bool = False  # whether it is an emulated board, which counts instructions


_M7 = "-O2 -fpeel-loops -mcpu=cortex-m7 -mthumb -mfpu=fpv5-d16 -mfloat-abi=hard -ffp-contract=fast -fno-math-errno"
_M7 += " -fno-tree-loop-distribute-patterns"  # or a short copy becomes a slow call
_M7_LINK = "-ffunction-sections -fdata-sections -Wl,--gc-sections -nostartfiles"
PROCESSORS = {
    "c": Processor((*(os.environ.get("CC") or "cc").split(), "-O2"), "host.c", (), "gcc libc6-dev"),
    "cortex-m7": Processor(
        ("arm-none-eabi-gcc", *_M7.split(), *_M7_LINK.split(), f"-T{SOURCES / 'bridge' / 'mps2_an500.ld'}"),
        "mps2_an500.c",
        tuple(_QEMU.split()),
        "qemu-system-arm gcc-arm-none-eabi libnewlib-arm-none-eabi",
        bare=True,
    ),
}


class Target(NamedTuple):
    """Where guidance runs: `--runtime`, and `--board` for a real processor in the emulator's place."""

    runtime: str = NUMPY
    port: Path | None = None
    clock_mhz: float = 300.0

    def checked(self) -> "Target":
        if self.runtime not in (NUMPY, *PROCESSORS):
            raise InputError(f"there is no runtime '{self.runtime}'; choose {NUMPY}, {' or '.join(PROCESSORS)}")
        if self.port and self.runtime != "cortex-m7":
            raise InputError("--board takes the emulator's place, so it needs --runtime cortex-m7")
        return self


def lacking(processor: Processor) -> list[str]:
    return [words[0] for words in (processor.compiler, processor.launcher) if words and not shutil.which(words[0])]


def built(processor: Processor, sources: list[Path], progress: Progress = silent) -> Path:
    """The core with these other sources, from the cache if it is there."""
    advice = f"On Debian or Ubuntu: sudo apt-get install {processor.packages}"
    if missing := lacking(processor):
        raise InputError(f"this runtime needs {' and '.join(missing)}, which this machine lacks. {advice}")
    key = repr((processor.compiler, [path.read_bytes() for path in sources], fingerprint("gnc/c/**/*.*")))
    program = cache_folder() / "programs" / sha256(key.encode()).hexdigest()[:16]
    if not program.exists():
        progress("Compiling the C core", 0.0)
        program.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(dir=program.parent) as folder:
            files, output = [*sorted(SOURCES.glob("*.c")), *sources], Path(folder, "program")
            command = [
                *processor.compiler,
                *STRICT,
                f"-I{SOURCES}",
                f"-I{SOURCES / 'bridge'}",
                *files,
                "-lm",
                "-o",
                output,
            ]
            result = subprocess.run(command, capture_output=True, text=True)  # type: ignore[arg-type]
            if result.returncode:
                raise InputError(f"{processor.compiler[0]} could not build the core. {advice}\n{result.stderr[-1500:]}")
            output.replace(program)
    return program


def bridge_sources(main: str | Path) -> list[Path]:
    return [SOURCES / "bridge" / name for name in ("bridge.c", "framing.c", "wire.c", "records.c", main)]


@contextmanager
def running(processor: Processor, clock_mhz: float = 300.0, progress: Progress = silent) -> Iterator[Board]:
    program = built(processor, bridge_sources(processor.main), progress)
    with ExitStack() as stack:
        command, flash, said = [*processor.launcher, str(program)], None, stack.enter_context(TemporaryFile())
        if processor.bare:  # its table slots are a file that we share, since the emulated line is slow
            slots = Path(stack.enter_context(TemporaryDirectory(prefix="halokeep-")), "slots")
            memory = stack.enter_context(slots.open("wb", buffering=0))
            memory.truncate(_SLOT_BYTES)
            path = str(slots).replace(",", ",,")
            command[-1:-1] = [
                "-object",
                f"memory-backend-file,id=slots,size={_SLOT_BYTES},share=on,mem-path={path}",
                "-kernel",
            ]

            def flash(offset: int, data: bytes) -> None:
                os.pwrite(memory.fileno(), data, offset)

        process = stack.enter_context(
            subprocess.Popen(command, bufsize=0, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=said)
        )
        stack.callback(process.kill)
        assert process.stdin and process.stdout

        def last_words() -> str:
            return os.pread(said.fileno(), 3000, 0).decode(errors="replace")

        line = Line(process.stdout.fileno(), process.stdin.fileno(), last_words)
        yield Board(line, 1e6 * clock_mhz if processor.bare else None, flash)


def _make_raw(port: int) -> None:
    """Eight bits with nothing translated, whatever the last program left set, and with no wait for a modem."""
    import termios
    import tty

    tty.setraw(port)
    _, _, control, _, *rest = termios.tcgetattr(port)
    termios.tcsetattr(port, termios.TCSANOW, [0, 0, control | termios.CLOCAL | termios.CREAD, 0, *rest])
    os.set_blocking(port, True)


@contextmanager
def board(target: Target, progress: Progress = silent) -> Iterator[Board | None]:
    """None for the numpy runtime. A port keeps the speed that it has been given, as by stty."""
    if target.checked().runtime == NUMPY:
        yield None
    elif os.name != "posix":
        raise InputError("the C core is flown through pipes and serial ports, which needs Linux or macOS")
    elif target.port is None:
        with running(PROCESSORS[target.runtime], target.clock_mhz, progress) as started:
            yield started
    else:
        with open(os.open(target.port, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK), "r+b", buffering=0) as port:
            if not port.isatty():
                raise InputError(f"--board {target.port}: it is not a serial port, such as /dev/ttyACM0")
            _make_raw(port.fileno())
            yield Board(Line(port.fileno(), port.fileno()), 1e6 * target.clock_mhz)
