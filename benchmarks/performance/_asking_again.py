"""Prints the seconds and the compilations of asking again after a change, as in a notebook."""

import json
import time

import jax

from fireuq import analyses, uq

events = []
jax.monitoring.register_event_duration_secs_listener(lambda event, *_, **__: events.append(event))


def again(ask, first, *changes):
    """The median seconds, and the compilations for each change."""
    ask(first)
    events.clear()
    seconds = []
    for change in changes:
        started = time.perf_counter()
        ask(change)
        seconds.append(time.perf_counter() - started)
    return sorted(seconds)[1], sum(event.endswith("backend_compile_duration") for event in events) / len(changes)


def run(name):
    study = analyses.load_study(name)
    return lambda inertia: uq.monte_carlo(study.set(thermal_inertia=inertia), 20_000)


def update(shift):
    values = [shift + x for x in (612, 455, 780, 530, 698, 574, 841, 490)]
    return analyses.update(analyses.load_study("fire-load"), [{"input": "fled", "values": values}], n=0)


found = {f"a number, and 20,000 samples of `{x}`": again(run(x), 700, 600, 800, 900) for x in ("housing", "apartments")}
print(json.dumps(found | {"eight measured values, and the posterior of `fire-load`": again(update, 0, 10, 20, 30)}))
