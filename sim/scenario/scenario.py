"""A scenario: read from TOML, changed by key, and written back whole."""

import json
import os
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

import tomli_w
from pydantic import Field, ValidationError

from ground.errors import InputError, suggestion
from ground.files.text import read_text
from ground.library.tables import is_file
from sim.keys import Count, Section
from sim.scenario import sections
from sim.scenario.carried import keys_of_baseline
from sim.scenario.messages import explain
from sim.scenario.sections import LOOKUP_KEYS, PRESETS

VERSION = 1
BUNDLED = ("lyapunov", "halo", "nrho", "gateway", "relay", "dro")
_MAX_BYTES = 10**6
_ENDLESS = re.compile(r"(?m)(?<!\w)\d\w{400}|^[^#=,.\n]*+(?:\.[^#=,.\n]*+){100}")
_PATHS = ((None, "table"), ("start", "file"), ("truth", "kernel"), ("faults", "swap_table"), ("navigation", "beacon"))
# Keys that answer one question: an override of one displaces the others.
_ALTERNATIVES = {
    "start": (*LOOKUP_KEYS, "file"),
    "move": LOOKUP_KEYS,
    "run": ("revolutions", "days"),
    "guidance": ("burns_per_revolution", "phases"),
}


class Scenario(Section):
    """Everything about a flight, with a section for each table of the file."""

    #: Of this format
    version: int = VERSION
    #: For reports; by default the file's
    name: Annotated[str, Field(max_length=200)] = "scenario"
    #: A family's name, or a `.hkt` file. A baseline sets the orbit and the date itself.
    table: str = "l2-lyapunov"
    #: For a family's name; by default `earth-moon`
    system: str | None = None
    #: Each source of error has its own stream from it, so different laws meet the same errors
    seed: Count = 1
    start: sections.Start = sections.Start()
    run: sections.Run = sections.Run()
    guidance: sections.Guidance = sections.Guidance()
    navigation: sections.Navigation = sections.Navigation()
    move: sections.Move | None = None
    limits: sections.Limits = sections.Limits()
    errors: sections.Errors = sections.Errors()
    truth: sections.Truth = sections.Truth()
    spacecraft: sections.Spacecraft = sections.Spacecraft()
    timing: sections.Timing = sections.Timing()
    faults: sections.Faults = sections.Faults()
    _overridden: frozenset[str] = frozenset()
    _source: str = "SCENARIO"

    @property
    def source(self) -> str:
        """The file or the name that it was loaded from."""
        return self._source

    @property
    def is_users_own(self) -> bool:
        """Whether the user wrote its keys: it is neither bundled, nor what a baseline stands for."""
        return self._source.lower() not in BUNDLED and not self._source.lower().endswith(".hkt")

    @property
    def overridden(self) -> frozenset[str]:
        """The dotted keys that were set after the file was read."""
        return self._overridden

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash(tuple(vars(self).values()))

    @classmethod
    def load(cls, source: str | Path = "lyapunov", overrides: Mapping[str, Any] | None = None) -> "Scenario":
        """A TOML file, a baseline or a bundled name. `overrides` are by dotted key: {"guidance.law": "none"}."""
        path = Path(source) if is_file(source) else bundled_path(str(source))
        keys = keys_of_baseline(path) if path.suffix.lower() == ".hkt" else cls._read(path, source)
        scenario = _validated({"name": path.stem[:200]} | keys, str(source))
        scenario._source = str(source)
        return scenario.changed(overrides or {})

    @staticmethod
    def _read(path: Path, source: str | Path) -> dict[str, Any]:
        text = read_text(path, _MAX_BYTES)
        try:
            keys = _plain(_toml(text))
        except (ValueError, RecursionError) as error:
            hint = "Text goes in straight quotes, decimals take a point, and a Windows path goes in 'single quotes'"
            raise InputError(f"{source}: not valid TOML: {error}. {hint}") from None
        except KeyError as error:
            raise InputError(f"{source}: the key {error} stands twice; keep one") from None
        if not keys:
            raise InputError(f"{source}: it is empty; `halokeep init` writes a scenario to start from")
        if str(keys.get("version", VERSION)) != str(VERSION):
            raise InputError(f"{source}: it has version {keys['version']}, and this halokeep reads {VERSION}")
        _move_paths(keys, lambda value: os.path.abspath(path.parent / Path(value.replace("\\", "/")).expanduser()))
        return keys

    def changed(self, overrides: Mapping[str, Any]) -> "Scenario":
        """A copy with some dotted keys set. Paths among them are relative to the working folder."""
        if not overrides:
            return self
        keys, given = self.model_dump(exclude_none=True), {_key(key): value for key, value in overrides.items()}
        for dotted in given:
            section, _, key = dotted.partition(".")
            if key in _ALTERNATIVES.get(section, ()):
                displaced = (*_ALTERNATIVES[section], "eta") if key == "file" else _ALTERNATIVES[section]
                keys[section] = {k: v for k, v in keys.get(section, {}).items() if k not in displaced}
            if dotted == "errors.preset":  # the old preset's own numbers go with it
                own = sections.Errors(preset=self.errors.preset).model_dump()
                keys["errors"] = {
                    k: v for k, v in keys["errors"].items() if v != own[k] or k not in PRESETS["perilune"]
                }
        for dotted, value in given.items():
            *path, key = dotted.split(".", 2)
            place = keys
            for section in path:
                if not isinstance(place := place.setdefault(section, {}), dict):
                    raise InputError(f"--set {dotted}: '{section}' is a key, not a section")
            place[key] = _plain(value)
        _move_paths(keys, os.path.abspath)
        changed = _validated(keys, "--set")
        changed._overridden, changed._source = self._overridden.union(given), self._source
        return changed

    def filled(self, defaults: Mapping[str, Any]) -> "Scenario":
        """`changed`, with values that the user did not give."""
        filled = self.changed(defaults)
        filled._overridden = self._overridden
        return filled

    def by_key(self) -> dict[str, Any]:
        """Every value, under its dotted key."""
        return dict(_dotted(self.model_dump()))

    def to_toml(self, folder: str | Path | None = None) -> str:
        """With every default filled in, and paths relative to the folder that it will be saved in."""

        def relative(value: str) -> str:
            try:
                return Path(os.path.relpath(value, folder)).as_posix()
            except ValueError:  # on another drive
                return value

        keys = self.model_dump(mode="json", exclude_none=True)
        _move_paths(keys, relative)
        return tomli_w.dumps(keys)


def bundled_path(name: str) -> Path:
    if name.lower() not in BUNDLED:
        raise InputError(f"'{name}' is neither a file nor a bundled scenario: {suggestion(name, BUNDLED)}")
    return Path(__file__).with_name("bundled") / f"{name.lower()}.toml"


def parse_value(text: str) -> Any:
    """A value from the command line: TOML if it is that, and otherwise text."""
    try:
        return _toml(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text.strip()


def value_text(value: Any) -> str:
    """What `parse_value` reads as this value."""
    if isinstance(value, list | tuple):
        return f"[{','.join(json.dumps(item) if isinstance(item, str) else value_text(item) for item in value)}]"
    if isinstance(value, dict):
        return f"{{{','.join(f'{key}={value_text(item)}' for key, item in value.items())}}}"
    return value if isinstance(value, str) and parse_value(value) == value else json.dumps(value)


def _toml(text: str) -> dict[str, Any]:
    """Raises ValueError, also for what the parser would take long over, or Python could not print."""
    if found := _ENDLESS.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise ValueError(f"a number or a dotted key is too long (at line {line})")
    return tomllib.loads(text)


def _dotted(keys: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in keys.items():
        yield from _dotted(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, value)]


def _key(key: str) -> str:
    return key.strip().lower().replace("-", "_")


def _plain(value: Any) -> Any:
    """With keys in lower case and underscores, and text trimmed."""
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if not isinstance(value, dict):
        return value.strip() if isinstance(value, str) else str(value) if isinstance(value, Path) else value
    keys: dict[str, Any] = {}
    for key, item in value.items():
        if _key(key) in keys:
            raise KeyError(key)
        keys[_key(key)] = _plain(item)
    return keys


def _move_paths(keys: dict[str, Any], move: Callable[[str], str]) -> None:
    for section, key in _PATHS:
        place = keys.get(section) if section else keys
        if not (isinstance(place, dict) and isinstance(place.get(key), str)):
            continue
        if key in ("file", "kernel") or is_file(place[key]):  # the others may be names
            place[key] = move(place[key])


def _validated(keys: dict[str, Any], source: str) -> Scenario:
    try:
        return Scenario.model_validate(keys)
    except ValidationError as error:
        raise InputError(f"{source}: {explain(error, Scenario)}") from None
