import os
import time

os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

import jax
import numpy as np
from common import table

from fireuq import analyses
from fireuq.uq.execution import points
from fireuq.uq.execution.compiler import compiled
from fireuq.uq.execution.evaluator import Evaluator
from fireuq.uq.sampling.designs import Design

study = analyses.load_study("housing")
size, names = 32 * study.declared.batch, Evaluator(study).inputs
design = Design("lhs", size, len(study.space.names), 0)
values = points.values_at(study.space, design.points(range(design.blocks)), unit=True)
samples = {name: jax.device_put(np.broadcast_to(values[name], size)) for name in names}


def output(name):
    return lambda x: Evaluator(study).function(**x)[name]


def batches(function, short=True):
    return compiled(lambda x: jax.lax.map(function, x, batch_size=study.declared.batch), short=short)


def sample_inputs(_):
    return points.values_at(study.space, Design("lhs", 16 * size, design.dimensions, 0).points(range(1)), unit=True)


stages = {
    "inputs": sample_inputs,
    "fire": batches(output("peak_gas_temperature")),
    "thickness": batches(output("required_thickness")),
    "value": batches(output("time_equivalence")),
    "gradient": batches(jax.value_and_grad(output("time_equivalence"))),
    "tuned": batches(jax.value_and_grad(output("time_equivalence")), short=False),
}
seconds = {name: [] for name in stages}
for _ in range(31):
    for name, stage in stages.items():
        started = time.perf_counter()
        jax.block_until_ready(stage(samples))
        seconds[name].append(time.perf_counter() - started)
took = {name: 1e6 * np.median(each) / size for name, each in seconds.items()}

print("### Where a sample's time goes\n\nHousing, on one core.")
parts = {
    "drawing the inputs": took["inputs"],
    "the fire curves": took["fire"],
    "solving for the thickness": took["thickness"] - took["fire"],
    "matching the standard fire": took["value"] - took["thickness"],
}
table(["stage", "µs"], [[name, f"{x:.2f}"] for name, x in parts.items()])
print(
    f"Time equivalence with its gradient in all {len(names)} inputs takes {took['gradient']:.1f} µs, which is"
    f" **{took['gradient'] / took['value']:.1f}** plain evaluations. XLA's newer code generator gives"
    f" {took['tuned']:.1f} µs. fireuq asks for the older one, which compiles this gradient in half the time."
)
