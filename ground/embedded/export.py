"""A folder that builds by itself: the C core's sources, one table's image, a CMake file and an example."""

from pathlib import Path

import gnc
from gnc import atomic
from gnc.table.table import Table
from ground.embedded.image import image
from ground.files.writers.overwrite import check_folder

SOURCES = Path(gnc.__file__).with_name("c")


def export_c(table: Table, folder: Path, overwrite: bool = False) -> list[Path]:
    """`table.hkt` is the same table for the numpy runtime and the simulator."""
    words = image(table)
    copied = {"core": SOURCES.glob("*.[ch]"), "bridge": SOURCES.glob("bridge/*"), ".": SOURCES.glob("export/*")}
    files = {f"{place}/{path.name}": path.read_bytes() for place, paths in copied.items() for path in sorted(paths)}
    files |= {"table.c": _as_source(table, words.tolist()), "table.bin": words.tobytes(), "table.hkt": table.blob}
    check_folder(folder, tuple(files), overwrite)
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        atomic.write(folder / name, data)
    return [folder / name for name in files]


def _as_source(table: Table, words: list[float]) -> bytes:
    """In hexadecimal, which every compiler reads exactly."""
    numbers = [word.hex() if word else repr(word) for word in words]
    lines = (",".join(numbers[first : first + 5]) + "," for first in range(0, len(numbers), 5))
    head = f"/* The image of the table {table.checksum}, from halokeep export. */\n#include <stddef.h>\n"
    start = f"const size_t halokeep_image_words = {len(words)};\nconst double halokeep_image[] = {{"
    return "\n".join([head, start, *lines, "};\n"]).encode()
