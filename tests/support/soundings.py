"""Radiosonde files of a steady lapse rate, in each archive's layout."""

import numpy as np

PRESSURES_HPA = (1000, 925, 850, 700, 600, 500, 400, 300)


def levels(level_m):
    """Pressure, height and temperature in a hydrostatic column that cools by 6.5 K/km."""
    ground_k = 273.15 + 0.0065 * level_m
    kelvin = ground_k * (np.array(PRESSURES_HPA) / 1013.25) ** 0.190263
    return list(zip(PRESSURES_HPA, (ground_k - kelvin) / 0.0065, kelvin - 273.15, strict=True))


def igra(time, level_m, site=(43.6, 1.4), heights_at=PRESSURES_HPA):
    rows = [
        f"10 -9999 {hpa * 100:6d} {round(m) if hpa in heights_at else -9999:5d}B{round(c * 10):5d}B-9999 -9999\n"
        for hpa, m, c in levels(level_m)
    ]
    place = f"{round(site[0] * 1e4):7d} {round(site[1] * 1e4):8d}"
    return f"#FRM00000001 {time:%Y %m %d %H} 9999 {len(rows):4d} {'':8} {'':8} {place}\n" + "".join(rows)


def wyoming_csv(time, level_m, site=(43.6, 1.4)):
    rows = [f"{time:%Y-%m-%d %H:%M:%S},{site[1]},{site[0]},{hpa},{m:.0f},{c:.1f}\n" for hpa, m, c in levels(level_m)]
    return "time,longitude,latitude,pressure_hPa,geopotential height_m,temperature_C\n" + "".join(rows)
