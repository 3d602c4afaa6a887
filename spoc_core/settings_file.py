"""Settings written as YAML: a file, or the text in a service request."""

from pathlib import Path
from typing import Any

import yaml

from spoc_core.errors import SettingsError, one_line
from spoc_core.settings import FILE_SETTINGS
from spoc_core.text import read_text


class _Loader(yaml.SafeLoader):
    """Refuses repeated keys, and leaves numbers for the schema to read.

    PyYAML would keep the last of two keys, and read 010 as 8 and 1:30 as 90.
    """

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        keys = [key.value for key, _ in node.value]
        for key in keys:
            if keys.count(key) > 1:
                raise yaml.YAMLError(f"{key} is given twice")
        return super().construct_mapping(node, deep)


for _number in ("int", "float"):
    _Loader.add_constructor(f"tag:yaml.org,2002:{_number}", lambda loader, node: node.value)


def parse_settings(text: str, source: str) -> dict[str, Any]:
    """The values in `text`, not yet checked. A ROS parameter file for one node is read too."""
    try:
        values = yaml.load(text.replace("\u00a0", " ").expandtabs(2), _Loader)
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise SettingsError(f"{source} is not valid YAML: {one_line(error)}. Correct it.") from error
    if values is None:
        return {}
    if not isinstance(values, dict):
        raise SettingsError(f"{source} must hold `name: value` pairs, such as `num_sensors: 4`.")
    if len(values) == 1 and isinstance(node := next(iter(values.values())), dict):
        values = node.get("ros__parameters", values) or {}
    return {str(name).strip().lower().replace("-", "_"): value for name, value in values.items()}


def read_settings(path: Path) -> dict[str, Any]:
    """Files that it names are beside it."""
    values = parse_settings(read_text(path, SettingsError), str(path))
    for name in FILE_SETTINGS:
        if isinstance(named := values.get(name), str) and named:
            values[name] = str(path.parent / Path(named).expanduser())
    return values
