"""The reader of each part of an image, as C. image.c includes it, and supplies the functions that it calls."""

from collections.abc import Iterator

from ground.embedded.layout import PARTS, Number, Words


def readers() -> Iterator[str]:
    for part, fields in PARTS.items():
        yield f"\nstatic void read_{part}(reader *from, hk_{part} *it) {{"
        yield from (f"    it->{field.name} = {_reading(field)};" for field in fields)
        yield "}"


def _reading(field: Number | Words) -> str:
    if isinstance(field, Number):
        return f"{'count' if isinstance(field.high, int) else 'number'}(from, {field.low!r}, {field.high!r})"
    words = " * ".join(f"it->{size}" if isinstance(size, str) else str(size) for size in field.shape)
    return f"{'rising' if field.rising else 'take'}(from, (double){words}{f' + {field.more}' * bool(field.more)})"
