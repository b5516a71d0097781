"""Decisions from wire bytes, through the parsers and with no clock, so that a slow emulator gives the same ones."""

from pathlib import Path

from unbrace_bridge._virtual.devices import virtual_device
from unbrace_edge._config import parse_config
from unbrace_edge._config.writing import config_text
from unbrace_edge._hub.hub import Hub
from unbrace_edge._inference.model import load_model
from unbrace_edge._live.shell import hub_setup
from unbrace_edge._live.virtual import mixed_sensors, simulated_person
from unbrace_edge._replay.printing import json_line

config = parse_config(config_text(mixed_sensors()), Path("hub.toml"))
hub, measure = Hub(hub_setup(config), load_model()), simulated_person(config, 0, 0.7)
devices = {name: virtual_device(entry.driver) for name, entry in config.sensors.items()}
parsers = {name: entry.driver.parser() for name, entry in config.sensors.items()}
for device in devices.values():
    device.start()
while hub.due_s < 25:
    for name, felt in measure(hub.due_s).items():
        if samples := parsers[name].parse(devices[name].send(felt.values, felt.arrival_s)):
            hub.push(name, samples)
    for event in hub.tick().events:
        print(json_line(event, "wire"))
