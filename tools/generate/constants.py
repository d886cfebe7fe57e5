"""The events, constants, defaults and refusals, as C. Each keeps its Python name, where its reason is given."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict
from enum import Enum
from importlib import import_module
from textwrap import wrap

import gnc
from gnc.events import OF_A_STEP
from gnc.guidance.refusals import Call, Count, Refusal
from gnc.guidance.stages.estimate import INFLATION
from gnc.navigation import settings
from gnc.navigation.estimate import MOST_BURNS
from gnc.navigation.trust import SCALES
from gnc.table.gains import MOST_PHASES
from gnc.table.maps import LAYOUT
from ground.embedded import layout
from ground.embedded.status import STATUSES

_SHARED = {
    "gnc.system": "MOON_HILL_KM",
    "gnc.table.format": "MAX_TERMS QUADRATIC_QUANTA",
    "gnc.table.table": "FARTHEST TIME_ROUNDING",
    "gnc.table.gains": "WIDEST_WINDOW WINDOW_IN_GAP TIE",
    "gnc.table.locate": "SEARCH_TAU FIX_TAU MAX_STEPS FOLLOW_STEPS SEARCH_STEPS SECTORS GRID_KAPPAS GRID_ETAS"
    " FINE_KAPPAS FINE_ETAS SETTLED",
    "gnc.navigation.settings": "PRESSURE STATE_BIAS CAMERA_BIAS RADIO_BIAS ARCSEC",
    "gnc.navigation.sensors": "LENGTHS FREEDOMS GATES LIGHT_MPS LONGEST_LIGHT_TIME",
    "gnc.navigation.dynamics": "SLIP_DOUBT SLIP_DOUBT_ACROSS ROUNDING NEGLIGIBLE HERMITE",
    "gnc.navigation.kalman": "MOST_LEGS AT_ONCE PASSES SHORT_LEG MOST_LEEWAYS LOST FINEST_ANGLE",
    "gnc.navigation.update": "STRAIGHT KEPT LEAST_BIAS",
    "gnc.navigation.trust": "UNMODELLED_SCALE PRESSURE_SCALE BIAS_SCALE WRONG_BY ALARM NOISE_RATE MODEL_RATE"
    " TREND_RATE LARGEST_SCALE UNLIKELY WIDER",
    "gnc.navigation.late": "OLDEST UNKNOWN",
    "gnc.guidance.monitor": "MOON_TIME_S GROWTH FAR_KM JUMP_KM JUMP_MPS BURN_MPS AGE_S SURPRISE_MPS",
    "gnc.guidance.reference": "CLOSE BESIDE PAST_END LONGEST_STRIDE",
    "gnc.guidance.timetable": "SPARE_CALLS",
    "gnc.guidance.burns.minimum_burn": "MARGIN CHARGE THOROUGH NEWTON_STEPS",
    "gnc.guidance.burns.own_phase": "LEAD_STEPS LONGEST_LEAD FOLLOWED_WINDOWS NUDGE",
    "gnc.guidance.setup": "RETRY RETRY_IN_WINDOW SAME_MEMBER",
    "gnc.guidance.stages.guards": "LATEST OVERDUE",
    "gnc.guidance.stages.estimate": "INFLATION MAGNIFIED_AT MOST_MAGNIFIED WILD",
    "gnc.guidance.stages.manoeuvres": "SAME_MANOEUVRE",
    "gnc.guidance.stages.decision": "CLEAR_OF_MANOEUVRE",
    "gnc.guidance.watch": "RECORD RECORD_GAP FORGIVEN",
    "gnc.guidance.stages.limits": "EXPECTED_GROWTH ALWAYS_SURPRISING MOST_WAITS RECENT TURNING COUNTED_BURN"
    " WARNING_BURN HOPELESS_BURN WARNING_FAILURES HOPELESS_FAILURES",
    "gnc.guidance.stages.commit": "ENDING RETRY_IN_TURNING RETRY_IN_LEEWAY",
    "ground.embedded.layout": "MAGIC HEAD BLOCK_WORDS SUM_SEED EARTH_TERMS EARTH_QUANTUM",
    "ground.embedded.packing": "PAYLOAD MOST_IN_A_WORD",
    "ground.mission": "RECOGNISED",
}


def public() -> dict[str, list[str]]:
    """The blocks of halokeep.h, by name."""
    events = ["HK_NO_EVENT = 0", *(f"HK_{event.name} = {event.value}" for event in sorted(OF_A_STEP))]
    sizes = [
        f"#define HK_IMAGE_VERSION {layout.VERSION}",
        f"#define HK_MOST_SCHEDULES {layout.MOST_SCHEDULES} /* of gains, in one image */",
        f"#define HK_MOST_PHASES {MOST_PHASES} /* of burns or of the filter's nodes, in a revolution */",
        f"#define HK_SIZE {settings.SIZE} /* the filter's states: six, the solar pressure's error, and the biases */",
        f"#define HK_SCALES {SCALES} /* the variances that it can raise */",
        f"#define HK_MOST_BURNS {MOST_BURNS} /* that it remembers */",
    ]
    statuses = [f"    HK_{name + ',':14} /* {meaning} */" for name, meaning in STATUSES.items()]
    return {
        "sizes": sizes,
        "statuses": ["typedef enum {", *statuses, "} hk_status;"],
        "events": ["typedef enum {", ",\n".join(f"    {event}" for event in events), "} hk_event;"],
    }


def internal() -> Iterator[str]:
    yield "#ifndef HALOKEEP_GENERATED_H\n#define HALOKEEP_GENERATED_H"
    for name, shared in _SHARED.items():
        found = {key.lstrip("_"): value for key, value in vars(import_module(name)).items()}
        yield f"\n/* {name} */"
        yield from (" \\\n    ".join(wrap(f"#define {key} {_literal(found[key])}", 112)) for key in shared.split())
    yield f"#define INFLATIONS {len(INFLATION)}"
    yield from _nodes()
    yield from _defaults()
    yield from _refusals()
    yield "\n/* gnc.events and ground.embedded.status */"
    yield _each("EVENT", ["NO_EVENT", *(event.name for event in OF_A_STEP)])
    yield _each("STATUS", STATUSES)
    yield "\n#endif"


def _literal(value: object) -> str:
    if isinstance(value, tuple):
        return f"{{{', '.join(map(_literal, value))}}}"
    return repr(value.start if isinstance(value, slice) else value)


def _wrapped(start: str, items: Iterable[str], end: str, continued: str = "") -> str:
    text = ", ".join(item.replace(" ", "~") for item in items)
    return f"{continued}\n    ".join([start, *wrap(text, 112), end]).replace("~", " ")


def _each(kind: str, names: Iterable[str]) -> str:
    return " \\\n    ".join([f"#define EACH_{kind}(X)", *wrap(" ".join(f"X({name})" for name in names), 112)])


def _nodes() -> Iterator[str]:
    yield "\n/* gnc.table.maps */"
    yield from (
        f"#define QUANTUM_{key.upper()} {LAYOUT[key][1]!r}" for keys in layout.NODE_RECORDS.values() for key in keys
    )


def _defaults() -> Iterator[str]:
    law = {
        key: value for key, value in (vars(gnc.PD()) | vars(gnc.Optimal())).items() if isinstance(value, int | float)
    }
    errors = asdict(gnc.Filter())
    yield "\n/* The defaults of gnc.PD, gnc.Optimal, gnc.Limits and gnc.Filter; and the filter's numbers, in a list */"
    for name, values in (("LAW", law), ("FILTER", errors)):
        yield _wrapped(
            f"#define DEFAULT_{name} {{", (f".{key} = {value!r}" for key, value in values.items()), "}", " \\"
        )
    yield f"#define DEFAULT_STRIKES {gnc.Limits().strikes}"
    yield _each("OF_FILTER", errors)


def _refusals() -> Iterator[str]:
    def names(prefix: str, members: Iterable[Enum]) -> list[str]:
        return [f"{prefix}_{member.name}" for member in members]

    yield "\n/* gnc.guidance.refusals: for each, its event, how it counts toward safe mode, and when to call again */"
    yield f"typedef enum {{ {', '.join(names('COUNT', Count))} }} hk_count;"
    yield f"typedef enum {{ {', '.join(names('CALL', Call))} }} hk_call;"
    yield _wrapped("typedef enum {", ["PASSED", *names("REFUSE", Refusal)], "} hk_refusal;")
    yield "#define REFUSALS { \\"
    for one in Refusal:
        event = one.event.name if one.event else "NO_EVENT"
        yield f"    [REFUSE_{one.name}] = {{HK_{event}, COUNT_{one.count.name}, CALL_{one.call.name}}}, \\"
    yield "}"
