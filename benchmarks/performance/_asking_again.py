"""Prints the seconds and the compilations of a run of 20,000 after a change, as in a notebook."""

import json
import sys
import time

import jax

from fireuq import analyses, uq

events = []
jax.monitoring.register_event_duration_secs_listener(lambda event, *_, **__: events.append(event))
study, seconds = analyses.load_study(sys.argv[1]), []
uq.monte_carlo(study, 20_000)
events.clear()
for inertia in (600, 800, 900):
    started = time.perf_counter()
    uq.monte_carlo(study.set(thermal_inertia=inertia), 20_000)
    seconds.append(time.perf_counter() - started)
print(json.dumps([sorted(seconds)[1], sum(event.endswith("backend_compile_duration") for event in events)]))
