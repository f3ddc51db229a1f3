"""The zone models against real fires, with nothing fitted."""

import numpy as np
import zone_tests as tests
from common import IMAGES, shared, table

from fireuq.uq.results import plotting

folder = shared()


def draw(cases, file, columns):
    figure, axes = plotting.figure(-(-len(cases) // columns), columns, height=2.9)
    for each, (name, case) in zip(axes, cases.items(), strict=False):
        minutes = case.time / 60
        if len(case.channels) > 1:
            low, high = np.nanmin(case.channels, 0), np.nanmax(case.channels, 0)
            each.fill_between(minutes, low, high, color="0.85", label="range of the channels")
        each.plot(minutes, case.measured, color="0.2", label="measured")
        each.plot(minutes, case.run.fire.at(case.time), color="C3", label="model")
        each.set(title=name, xlabel="Time (min)", ylabel="Gas temperature (°C)")
    for unused in axes[len(cases) :]:
        unused.set_visible(False)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(IMAGES / file, dpi=90)


def row(name, case, ambient=None):
    measured, modelled = case.rises(ambient)
    error = np.sqrt(np.nanmean((case.run.fire.at(case.time) - case.measured) ** 2))
    figures = [f"{measured:.0f}", f"{modelled:.0f}", f"{modelled / measured - 1:+.1%}", f"{error:.0f}"]
    return [name, *figures, f"{abs(case.run.energy.imbalance):.2%}"]


heads = ["Test", "Measured peak rise (K)", "Model (K)", "Difference", "RMS error (K)", "Energy imbalance"]
one = {f"E119 test {n}": tests.e119(folder, n) for n in (1, 3)}
one |= {f"Composite beam test {n}": tests.composite_beam(folder, n) for n in (3, 5)}
two = {f"WTC test {n}": tests.wtc(folder, n) for n in (1, 5)}
switched = {f"WTC test {n}": tests.wtc(folder, n, switch=True) for n in (1, 5)}
print("""## Zone models against NIST's tests

Each model is driven by the measured heat release, with the published set-up and its default coefficients. Nothing is
fitted. The aim is a peak rise within 20 %. The measurement is the mean of the gas thermocouples under the ceiling, or
for the WTC tests NIST's upper layer temperature, whose rise is counted from 20 °C. The data are NIST's
(`firemodels/exp`).""")
table(
    heads,
    [row(f"{name}, one zone", case) for name, case in one.items()]
    + [row(f"{name}, two zones throughout", case, 20) for name, case in two.items()]
    + [row(f"{name}, two zones that change to one", case, 20) for name, case in switched.items()],
)
cases = [*((name, case, None) for name, case in one.items()), *((name, case, 20) for name, case in two.items())]
missed = [name for name, case, start in cases if abs(np.divide(*case.rises(start)[::-1]) - 1) > 0.2]
print(f"Outside the aim: {', '.join(missed) or 'none'}.")
print("The one-zone model gives the gas's mean temperature, which lies below that under the ceiling.\n")
draw(one | two, "zone-models-nist.png", 3)
print("![Measured and modelled gas temperatures in six NIST tests](../../images/zone-models-nist.png)")

rows = []
for number, case in zip((1, 5), two.values(), strict=True):
    height, lower = tests.columns(folder, f"nist_wtc_steel/WTCP1T{number}_layer.csv", "Height", "T_lower")
    peak = np.argmax(case.measured)
    model = [
        np.interp(case.time[peak], case.run.fire.time, x) for x in (case.run.interface, case.run.lower_temperature)
    ]
    rows.append(
        [f"WTC test {number}", f"{height[peak]:.2f}", f"{model[0]:.2f}", f"{lower[peak]:.0f}", f"{model[1]:.0f}"]
    )
print("\nThe rest of the two-zone solution, at the time of the measured peak:")
table(["Test", "Measured interface (m)", "Model (m)", "Measured lower layer (°C)", "Model (°C)"], rows)

deep = {f"Cardington test {n}": tests.cardington(folder, n) for n in tests.CARDINGTON}
print("""## The one-zone model against the Cardington tests

No heat release was measured, so the model burns its default design fire, with 80 % of the wood's energy. The fibre
lining has the conductivity of `ceramic-fibre`. The room is 23 m deep and open at one end, and its fire travelled, which
one zone cannot show. The measurement is the mean of three stations (British Steel and BRE, 1994; digitised by
R. Kallada Janardhan).""")
table(
    [*heads, "Hottest station's rise (K)"],
    [[*row(name, case), f"{np.nanmax(case.channels) - case.measured[0]:.0f}"] for name, case in deep.items()],
)
draw(deep, "zone-models-cardington.png", 3)
print("![Measured and modelled gas temperatures in five Cardington tests](../../images/zone-models-cardington.png)")
