"""Each reference page as Markdown. A test fails when one differs from what is saved."""

import inspect
import re
from collections.abc import Iterable, Iterator
from enum import Enum
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from typer.main import get_command

from bench.sheet import ROOT, Sheet
from halokeep.main import JOBS, app, names
from sim.keys import Section
from sim.scenario.scenario import Scenario, value_text
from sim.scenario.sections import PRESETS

FOLDER: Path = ROOT / "docs" / "reference"
_PACKAGES = ("gnc", "ground", "ground.maps", "sim")
_MADE = "Made from the code by `python tools/run.py manual`."


def pages() -> dict[str, str]:
    parts = {"commands.md": _commands(), "scenario-keys.md": _keys(), "python.md": _python()}
    return {name: "\n\n".join(filter(None, page)) + "\n" for name, page in parts.items()}


def _table(headings: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    cells = [[cell.replace("|", "\\|") for cell in row] for row in rows]
    return Sheet("", headings, cells).markdown() if cells else ""


def _commands() -> Iterator[str]:
    root: Any = get_command(app)
    yield f"# Commands\n\n{_MADE} [Exits and results](../scenario.md#exits-results-and-the-cache) are alike for all."
    for job, commands in JOBS.items():
        yield f"## {job}"
        for name in names(commands):
            inner = getattr(root.commands[name], "commands", {"": root.commands[name]})
            for further, command in inner.items():
                yield f"### halokeep {name} {further}".strip() + f"\n\n{command.help}"
                yield _table(("Option", "Meaning"), map(_option, command.params))
                yield f"Example: `{command.epilog.partition('Example: ')[2]}`"


def _option(option: Any) -> tuple[str, str]:
    flags = ", ".join(flag for flag in option.opts if flag.startswith("-"))
    usual = "" if option.default is None or option.default is False else f" Default `{option.default}`."
    return f"`{' '.join(filter(None, (flags, option.metavar)))}`", f"{option.help or ''}{usual}".strip()


def _keys() -> Iterator[str]:
    yield f"# Scenario keys\n\n{_MADE} Distances given as defaults are for the Moon, and scale with other systems."
    yield "## Top level"
    yield _section(Scenario)
    for name, field in Scenario.model_fields.items():
        if kind := _section_of(field.annotation):
            yield from (f"## `[{name}]`", inspect.cleandoc(kind.__doc__ or ""), _section(kind))
    yield "## Presets"
    presets = {name: keys for name, keys in PRESETS.items() if keys}
    every = dict.fromkeys(key for keys in presets.values() for key in keys)
    rows = ((f"`{key}`", *(value_text(keys[key]) if key in keys else "" for keys in presets.values())) for key in every)
    yield _table(("Key", *(f"`{name}`" for name in presets)), rows)


def _section_of(annotation: Any) -> type[Section] | None:
    kinds = (annotation,) if get_origin(annotation) is tuple else (annotation, *get_args(annotation))
    return next((kind for kind in kinds if inspect.isclass(kind) and issubclass(kind, Section)), None)


def _section(kind: type[Section]) -> str:
    """A `#:` comment describes the keys under it, up to the next."""
    fields, defaults = dict(kind.model_fields), kind()
    if kind is Scenario:  # whose sections have tables of their own
        fields = {key: field for key, field in fields.items() if not _section_of(field.annotation)}
    rows, described = [], set()
    for base in reversed(kind.__mro__[: kind.__mro__.index(Section)]):
        for block in re.split(r"(?m)^(?=    #: )", _joined(_source(base)))[1:]:
            keys = [key for key in re.findall(r"(?m)^    (\w+): ", block) if key in fields]
            values = ", ".join(
                "-" if (v := getattr(defaults, key)) in (None, ()) else f"`{value_text(v)}`" for key in keys
            )
            choices = [f"`{word}`" for key in keys for word in _choices(fields[key].annotation)]
            meaning = block.partition("\n")[0].removeprefix("    #: ")
            meaning = f"{meaning.rstrip('.')}. Choices: {', '.join(choices)}." if choices else meaning
            rows.append((", ".join(f"`{key}`" for key in keys), values if values.strip("-, ") else "", meaning))
            described |= set(keys)
    rows += [(f"`{key}`", f"`{value_text(getattr(defaults, key))}`", "") for key in fields if key not in described]
    return _table(("Key", "Default", "Meaning"), rows)


def _source(kind: type) -> str:
    try:
        return inspect.getsource(kind)
    except OSError:  # one that is made from the laws' own settings
        return ""


def _joined(source: str) -> str:
    return re.sub(r"(?m)^(    #: .*)\n    #: ", r"\1 ", source)


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [] if get_origin(annotation) is tuple else [word for part in get_args(annotation) for word in _choices(part)]


def _python() -> Iterator[str]:
    yield f"# Python\n\n{_MADE} These names stay from one release to the next."
    yield "`sim.basilisk` needs an extra, and is described with [baselines](../baselines.md#in-basilisk)."
    for package in map(import_module, _PACKAGES):
        yield f"## {package.__name__}\n\n{package.__doc__}"
        for name in package.__all__:
            item = getattr(package, name)
            yield f"### {package.__name__}.{name}"
            if inspect.isclass(item) and issubclass(item, Enum):
                yield ", ".join(f"`{member.name}`" for member in item)
            elif not (inspect.isclass(item) and issubclass(item, Exception | Section)) and name != "Law":
                yield f"`{name}{_signature(item)}`"
            yield _doc(item)
            yield "\n".join(_members(item)) if inspect.isclass(item) else ""


def _doc(item: Any) -> str:
    """Without what a dataclass or a named tuple makes up for itself."""
    text = inspect.cleandoc(item.__doc__ or "")
    return "" if text.startswith(f"{getattr(item, '__name__', '?')}(") else text


def _signature(item: Any) -> str:
    """With no annotations, and no default that is not a plain value."""

    def shown(given: inspect.Parameter) -> str:
        plain = given.default is None or type(given.default) in (bool, int, float, str, tuple)
        default = "" if given.default is given.empty else f"={given.default!r}" if plain else "=..."
        return {given.VAR_POSITIONAL: "*", given.VAR_KEYWORD: "**"}.get(given.kind, "") + given.name + default  # type: ignore[call-overload]

    given = [p for p in inspect.signature(item).parameters.values() if p.name not in ("self", "cls")]
    words, named = list(map(shown, given)), [i for i, p in enumerate(given) if p.kind is p.KEYWORD_ONLY]
    return f"({', '.join([*words[: named[0]], '*', *words[named[0] :]] if named else words)})"


def _members(kind: type) -> Iterator[str]:
    ours = [base for base in kind.__mro__ if base.__module__.partition(".")[0] in _PACKAGES]
    for name, member in sorted({key: value for base in reversed(ours) for key, value in vars(base).items()}.items()):
        if not name.startswith(("_", "model_")):
            found = getattr(kind, name)
            if (plain := isinstance(member, property | cached_property)) or inspect.isroutine(found):
                text = " ".join((inspect.getdoc(found) or "").split())
                yield f"- `{name}{'' if plain else _signature(found)}`{': ' * bool(text)}{text}"
