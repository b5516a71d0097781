"""hub.toml: what is worn, how cues are given, and where recordings go."""

from unbrace_edge._config.loading import DEFAULT_PATH, load_config, parse_config
from unbrace_edge._config.schema import Config

__all__ = ["DEFAULT_PATH", "Config", "load_config", "parse_config"]
