"""A bundled scenario with some keys changed, written as `section__key=value`."""

import sim


def scenario(bundled, **keys):
    return sim.Scenario.load(bundled, {key.replace("__", "."): value for key, value in keys.items()})


def fly(bundled, **keys):
    return sim.fly(scenario(bundled, **keys))


def events(flight):
    """Without the waits for a second measurement, which any flight that is far from its reference has."""
    return [name for _, name in flight.events if name != "UNCONFIRMED"]
