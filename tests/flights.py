"""A bundled scenario with some keys changed, written as `section__key=value`."""

import sim


def scenario(bundled, **keys):
    return sim.Scenario.load(bundled, {key.replace("__", "."): value for key, value in keys.items()})


def fly(bundled, **keys):
    return sim.fly(scenario(bundled, **keys))


def events(flight):
    return [name for _, name in flight.events]
