"""Processor time, measured inside this process."""

import statistics
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from unbrace_edge._body.pose import Pose
from unbrace_edge._body.sensor_sets import SensorSet
from unbrace_edge._body.skeleton import BLOCK_S
from unbrace_edge._hub.hub import Hub
from unbrace_edge._hub.setup import HubSetup
from unbrace_edge._inference.model import Model
from unbrace_edge._inference.runtime import Graph
from unbrace_edge._replay.printing import json_line
from unbrace_edge._replay.sources import ReadOptions, open_source
from unbrace_edge._replay.steps import replay
from unbrace_edge._simulator.wearer import simulate_wearer
from unbrace_edge._simulator.worn import LEAD_IN_S, WornSensors, worn_sensors
from unbrace_edge._simulator.worn_radio import Radio

_ROUNDS = 5


def wearer_poses() -> Iterator[Pose]:
    """The same endless movement for every measurement."""
    return (motion.pose() for motion in simulate_wearer(seed=0, guarding=0.5))


def median_cost_s(work: Callable[[], object], calls: int) -> float:
    """The processor time of one call: the median of a few rounds of `calls`."""
    costs_s = []
    for _ in range(_ROUNDS):
        started_s = time.process_time()
        for _ in range(calls):
            work()
        costs_s.append((time.process_time() - started_s) / calls)
    return statistics.median(costs_s)


def model_step_us(model: Model) -> float:
    """One step of a streaming model, with its state carried over."""
    graph = Graph(model.flatbuffer)
    state, next_state = graph.inputs["state"].view, graph.outputs["next_state"].view

    def step() -> None:
        graph.invoke()
        state()[...] = next_state()

    return 1e6 * median_cost_s(step, 2000)


def live_ms_per_s(model: Model, sensors: SensorSet, seconds: float) -> float:
    """From raw samples to cues, one block at a time as when worn, for each second after the calibration."""
    setup = HubSetup(worn_sensors(sensors))
    hub, radio = Hub(setup, model), Radio(WornSensors(wearer_poses(), setup.sensors, seed=0), seed=0)
    lead_in_blocks = round(LEAD_IN_S / BLOCK_S)
    arrivals = [radio.read(hub.due_s + block * BLOCK_S) for block in range(lead_in_blocks + round(seconds / BLOCK_S))]
    for block, arrived in enumerate(arrivals):
        if block == lead_in_blocks:
            started_s = time.process_time()
        for name, samples in arrived.items():
            hub.push(name, samples)
        hub.tick()
    cost_s = time.process_time() - started_s
    if hub.calibration is None:
        raise RuntimeError("the simulated wearer was not calibrated, so the hub did too little work")
    return 1000 * cost_s / seconds


def replay_times_real_time(model: Model, recording: Path) -> float:
    """From the file to lines of JSON."""
    started_s, end_s = time.process_time(), 0.0
    for step in replay(open_source(recording, ReadOptions()), model):
        for event in step.events:
            json_line(event, recording.name)
        end_s = step.end_s
    return end_s / (time.process_time() - started_s)
