"""A slab's temperatures on a fine grid, by explicit finite volumes in NumPy. It shares no code with fireuq."""

import numpy as np


def fine_slab(time, gas, thickness, *, moisture=0.015, convection=35.0, upper=0.0, peak=False, cell=0.001):
    """The depths in m, and a row of temperatures for each `time` in s, in concrete of 2300 kg/m³ (EN 1992-1-2, 3.3).

    The water boils at 100 °C; or with `peak`, it is the standard's peak of specific heat from 100 to 200 °C.
    """
    count = round(thickness / cell)
    width, table = thickness / count, np.arange(0.0, 1600.0, 0.25)
    dry = 2300 / (1 + moisture)
    shrunk = 2300 * np.interp(table, [115, 200, 400, 1200], [1, 0.98, 0.95, 0.88])
    heat = np.interp(table, [100, 200, 400], [900, 1000, 1100])
    if peak:
        top = np.interp(moisture, [0, 0.015, 0.03], [900, 1470, 2020])
        heat = np.where((table > 100) & (table < 200), np.interp(table, [115, 200], [top, 1000]), heat)
    capacity = heat * (shrunk if peak else np.minimum(shrunk, dry))
    volume = np.full(count + 1, width)
    volume[[0, -1]] /= 2
    water = np.full(count + 1, 0.0 if peak else moisture * dry)
    now, rows, flux = np.full(count + 1, 20.0), [], np.zeros(count + 2)
    for i in range(len(time) - 1):
        rows.append(now)
        steps = int((time[i + 1] - time[i]) * (1 + upper / 2) / (3.5e5 * width**2)) + 1
        for share in (np.arange(steps) + 0.5) / steps:
            hot, x = gas[i] + share * (gas[i + 1] - gas[i]), np.minimum(now[1:] + now[:-1], 2400) / 200
            conductivity = 1.36 + upper * 0.64 + x * (x * (0.0057 + upper * 0.005) - 0.136 - upper * 0.1091)
            flux[0] = convection * (hot - now[0]) + 0.7 * 5.67e-8 * ((hot + 273.15) ** 4 - (now[0] + 273.15) ** 4)
            flux[1:-1], flux[-1] = conductivity * (now[:-1] - now[1:]) / width, 9 * (now[-1] - 20)
            held = capacity[(4 * now).astype(int)] + 4190 * water
            now = now + (flux[:-1] - flux[1:]) * ((time[i + 1] - time[i]) / steps) / (volume * held)
            boiled = np.minimum(np.maximum(now - 100, 0) * held / 2.26e6, water)
            now, water = now - boiled * 2.26e6 / held, water - boiled
    return np.linspace(0, thickness, count + 1), np.array([*rows, now])
