"""Effective samples per second of several samplers, on one PyMC model."""

import time

import numpy as np
from common import table

from fireuq.uq.inference import compat
from fireuq.uq.inference.diagnostics import diagnose
from fireuq.uq.inference.samplers import LogDensity, SamplerSettings


def compare(model, *, draws, tune, walk, smc):
    """Two chains of each. `walk` is the number of steps of the gradient-free one."""
    rows = []

    def add(name, run):
        wall, cpu = time.perf_counter(), time.process_time()
        values = run()
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        found = diagnose({x.name: np.asarray(values[x.name]) for x in model.free_RVs}, {}, "nuts", wall)
        figures = [f"{found.max_rhat:.3f}", f"{found.min_ess:.0f}", f"{wall:.0f}", f"{cpu:.0f}"]
        rows.append([name, f"{2 * found.draws:,}", *figures, f"{found.min_ess / cpu:.1f}"])

    def ours(method):
        return LogDensity(model, 0).run(SamplerSettings(draws, tune, 2, target_accept=0.9), method).values

    with compat.quiet(), model:
        import pymc

        shared = {"chains": 2, "cores": 1, "random_seed": 0, "progressbar": False, "compute_convergence_checks": False}
        jax = {"compile_kwargs": {"mode": "JAX"}}
        add("fireuq: nutpie's NUTS on JAX", lambda: ours("nuts"))
        add(
            "PyMC's own NUTS, on JAX",
            lambda: pymc.sample(draws, tune=tune, nuts_sampler="pymc", **jax, **shared).posterior,
        )
        add(
            "PyMC's DEMetropolisZ, on JAX (no gradient)",
            lambda: pymc.sample(walk, tune=walk // 2, step=pymc.DEMetropolisZ(**jax), **shared).posterior,
        )
        if smc:
            add("fireuq: SMC (no gradient)", lambda: ours("smc"))
    table(
        ["Sampler", "Draws", "R-hat", "Least effective samples", "Wall, s", "CPU, s", "ESS per CPU second"],
        rows,
    )
