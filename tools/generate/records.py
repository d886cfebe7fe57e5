"""The bridge's records as C. One function both reads and writes each."""

from collections.abc import Iterator
from typing import Any

from ground.embedded.export import SOURCES
from sim.targets.records import LARGEST, RECORDS, If, Part, Whole


def functions() -> Iterator[str]:
    declared = (SOURCES / "bridge" / "bridge.h").read_text(encoding="utf-8")
    yield '#include "bridge.h"'
    for name, fields in RECORDS.items():
        yield f"\n{'' if f'wire_{name}(' in declared else 'static '}void wire_{name}(wire *line, hk_{name} *it) {{"
        yield from _statements(fields, "    ")
        yield "}"


def _statements(fields: tuple[Any, ...], indent: str) -> Iterator[str]:
    for field in fields:
        if isinstance(field, If):
            yield f"{indent}if ((it->{field.flag} = wire_whole(line, it->{field.flag}, 1))) {{"
            yield from _statements(field.fields, indent + "    ")
            yield indent + "}"
        else:
            yield indent + _statement(field, f"it->{field.name}")


def _statement(field: Any, place: str) -> str:
    if isinstance(field, Part):
        return f"wire_{field.record}(line, &{place});"
    if isinstance(field, Whole):
        return f"{place} = ({field.kind})wire_whole(line, (double){place}, {field.most}.0);"
    count = f"it->{field.length}" if isinstance(field.length, str) else field.length
    if field.whole:
        return f"for (int i = 0; i < {count}; i++) {place}[i] = ({field.whole})wire_whole(line, {place}[i], {LARGEST});"
    return f"wire_numbers(line, {place}, (size_t){count});" if count else f"{place} = wire_number(line, {place});"
