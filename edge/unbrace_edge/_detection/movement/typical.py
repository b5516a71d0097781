"""What each measure usually is in healthy people's real recordings. It is context, and no norm."""

from typing import NamedTuple


class Typical(NamedTuple):
    """The 10th, 50th and 90th centile, of so many repetitions by so many people."""

    low: float
    median: float
    high: float
    repetitions: int
    people: int


# By activity and measure, where there are enough. `python -m benchmarks.movement typical` writes what follows.
TYPICAL: dict[str, dict[str, Typical]] = {
    "bend_down": {
        "duration_s": Typical(2.3, 3.6, 4.9, 58, 15),
        "halts": Typical(0.0, 0.0, 0.0, 58, 15),
        "peak_trunk_speed_deg_s": Typical(78.0, 121.4, 153.7, 58, 15),
        "peak_vertical_speed_m_s": Typical(0.6, 1.0, 1.2, 38, 12),
        "smoothness": Typical(-4.3, -3.0, -2.2, 58, 15),
        "trunk_flexion_deg": Typical(57.6, 80.9, 108.9, 58, 15),
    },
    "sit_to_stand": {
        "duration_s": Typical(1.3, 1.6, 2.3, 56, 15),
        "halts": Typical(0.0, 0.0, 0.0, 56, 15),
        "hip_flexion_deg": Typical(93.2, 105.2, 117.9, 78, 8),
        "knee_flexion_deg": Typical(95.0, 103.9, 123.7, 78, 8),
        "peak_thigh_speed_deg_s": Typical(72.2, 112.3, 145.1, 56, 15),
        "peak_trunk_speed_deg_s": Typical(57.2, 96.4, 141.6, 56, 15),
        "peak_vertical_speed_m_s": Typical(0.4, 0.8, 1.1, 55, 15),
        "smoothness": Typical(-2.2, -1.9, -1.7, 56, 15),
        "trunk_flexion_deg": Typical(30.1, 56.5, 73.9, 56, 15),
    },
    "stand_to_sit": {
        "duration_s": Typical(1.4, 1.8, 2.3, 61, 15),
        "halts": Typical(0.0, 0.0, 0.0, 61, 15),
        "hip_flexion_deg": Typical(90.0, 105.0, 116.9, 82, 8),
        "knee_flexion_deg": Typical(94.9, 103.3, 126.1, 82, 8),
        "peak_thigh_speed_deg_s": Typical(65.3, 95.5, 141.3, 61, 15),
        "peak_trunk_speed_deg_s": Typical(60.0, 97.6, 146.4, 61, 15),
        "peak_vertical_speed_m_s": Typical(0.3, 0.7, 0.9, 44, 13),
        "smoothness": Typical(-2.4, -2.1, -1.8, 61, 15),
        "trunk_flexion_deg": Typical(33.4, 60.7, 90.4, 61, 15),
    },
}
