"""The reader of each part of an image, as C. image.c includes it, and supplies the functions that it calls."""

from collections.abc import Iterator

from ground.embedded.layout import PARTS, Number, Packed, Words


def readers() -> Iterator[str]:
    for part, fields in PARTS.items():
        yield f"\nstatic void read_{part}(reader *from, hk_{part} *it) {{"
        yield from (f"    it->{field.name} = {_reading(field)};" for field in fields)
        yield "}"


def _reading(field: Number | Words | Packed) -> str:
    if isinstance(field, Number):
        return f"{'count' if isinstance(field.high, int) else 'number'}(from, {field.low!r}, {field.high!r})"
    if isinstance(field, Packed):
        return f"records(from, {_product(field.records)}, {_product(field.numbers)})"
    return (
        f"{'rising' if field.rising else 'take'}(from, {_product(field.shape)}{f' + {field.more}' * bool(field.more)})"
    )


def _product(shape: tuple[int | str, ...]) -> str:
    return "(double)" + " * ".join(f"it->{size}" if isinstance(size, str) else str(size) for size in shape)
