"""Disdrometers' lines, written from particles given as {(diameter class, speed class): count}."""

import numpy as np


def _cells(particles, shape):
    matrix = np.zeros(shape, int)
    for place, count in particles.items():
        matrix[place] = count
    return matrix


def parsivel(stamp, particles):
    fields = ["0000.000", *["0"] * 7, "00060", *["0"] * 21, *["-9.999"] * 32, *["00.000"] * 32]
    return ";".join([*fields, *(f"{n:03}" for n in _cells(particles, (32, 32)).T.ravel()), str(stamp), ""])


def thies(clock, particles):
    fields = ["00", "0001", "2.03", "01.01.05", clock, *["0"] * 74]
    return ";".join([*fields, *(f"{n:03}" for n in _cells(particles, (22, 20)).ravel()), "9", "9", "9", "9", "AC", ""])


def write(path, lines):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes("".join(f"{line}\r\n" for line in lines).encode())
    return path
