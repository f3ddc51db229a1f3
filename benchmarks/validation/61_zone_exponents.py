"""The two fitted exponents of the one-zone model, each series predicted from the other."""

import jax
import numpy as np
import pymc as pm
import zone_tests
from common import shared, table
from tabulated import interpolated

from fireuq import uq
from fireuq.models.face import EXPOSED
from fireuq.models.zones import model as zones
from fireuq.models.zones.stirring import Exponents

READINGS = 5  # the independent errors that one history is taken to hold
GRID = Exponents(np.linspace(0.1, 1, 19), np.linspace(0, 5, 21))
tests = zone_tests.one_zone_tests(shared())


def errors(case, exponents):
    """The share by which the peak rise is off, and the rms error."""
    gas = zones._run(case.room, case.fire, EXPOSED, 0.7, 0.0, False, False, zones.STEPS, zones.CELLS, exponents)[0][1]
    return (gas.max() - 20) / case.rises()[0] - 1, ((gas - case.measured) ** 2).mean() ** 0.5


mesh = Exponents(*(x.ravel() for x in np.meshgrid(*GRID, indexing="ij")))
tabulated = [np.reshape(jax.vmap(lambda x, case=case: errors(case, x)[1])(mesh), (19, 21)) for case in tests.values()]


def rms(draught, opacity):
    return interpolated({f"rms_{i}": each for i, each in enumerate(tabulated)}, GRID, (draught, opacity))


study = uq.Study(rms, {name: uq.Uniform(min=x[0], max=x[-1]) for name, x in GRID._asdict().items()})


def fitted(used):
    with uq.pymc_model(study) as model:
        scatter = pm.LogNormal("scatter", np.log(50), 0.7)
        misfit = sum(pm.logp(pm.Normal.dist(0, scatter), model[f"rms_{i}"]) for i in used)
        pm.Potential("histories", READINGS * misfit)
    draws = uq.sample(model).posterior
    return [(float(draws[name].mean()), float(draws[name].std())) for name in Exponents._fields]


def row(label, used):
    found = fitted(used) if used else [(x, 0) for x in Exponents()]
    scores = [errors(case, Exponents(*(mean for mean, _ in found))) for case in tests.values()]
    marks = ["**" * (bool(used) and i not in used) for i in range(len(tests))]
    return [
        label,
        *(f"{mean:.2f} ± {sd:.2f}" if sd else f"{mean:g}" for mean, sd in found),
        *(f"{mark}{peak:+.0%}, {error:.0f} K{mark}" for mark, (peak, error) in zip(marks, scores, strict=True)),
    ]


print(f"""## The fitted exponents of one zone

Two exponents say how the air flow and the gas's opacity fall off in a fire that
[does not fill its room](../../methods/natural-fire.md#what-the-zone-models-assume). `uq.sample` fits them from uniform
priors, taking each history as {READINGS} independent readings. Each cell gives the error in the peak rise and the rms
error, in **bold** where the test was left out of the fit. The form of the equations was chosen from several with all
four tests in view, so even the bold figures flatter the model.""")
table(
    ["Fitted to", "Draught", "Opacity", *tests],
    [row("E119", (0, 1)), row("Composite beam", (2, 3)), row("Both", (0, 1, 2, 3)), row("Values in use", ())],
)
