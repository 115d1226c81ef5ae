"""Powell's 1000·Cd as a modeller would script it, for the scripts beside this file."""

import numpy as np


def powell(speed, azimuth):
    garratt = 0.75 + 0.067 * speed
    right = np.where(speed < 35, np.minimum(garratt, 2), np.interp(speed, [35, 45], [2, 3]))
    rear = np.where(speed < 35, np.minimum(garratt, 2), np.interp(speed, [35, 45], [2, 1]))
    left = np.where(
        speed < 25, np.minimum(garratt, 1.8), np.interp(speed, [25, 30, 45], [1.8, 4.5, 1])
    )
    to_right = np.interp(azimuth, [0, 40, 130, 170], [0, 1, 1, 0])
    to_rear = np.interp(azimuth, [130, 170, 220, 260], [0, 1, 1, 0])
    return to_right * right + to_rear * rear + (1 - to_right - to_rear) * left
