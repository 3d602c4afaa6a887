import subprocess
import sys
from pathlib import Path

import pytest

from spoc_core import Settings
from spoc_core.errors import SettingsError
from spoc_core.settings_file import parse_settings, read_settings

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"num_sensors": 0}, "num_sensors cannot be 0"),
        ({"num_sensors": True}, "yes-or-no"),
        ({"max_rang": 3}, "Did you mean max_range"),
        ({"mount": "roof"}, "'ceiling', 'wall'"),
        ({"max_range": float("nan")}, "finite"),
    ],
    ids=str,
)
def test_a_bad_setting_is_named(values, message):
    with pytest.raises(SettingsError, match=message):
        Settings(**values)


@pytest.mark.parametrize("text", ["seed: 1\nseed: 2", "[1, 2]", "seed: [", "!!python/object:os.system {}"])
def test_yaml_that_cannot_be_meant_is_refused(text):
    with pytest.raises(SettingsError, match="the text"):
        parse_settings(text, "the text")


def test_yaml_numbers_are_read_as_people_mean_them():
    settings = Settings(**parse_settings("num_sensors: 010\ngap: 1e-3\nup_axis: y", ""))
    assert (settings.num_sensors, settings.gap, settings.up_axis) == (10, 0.001, "y")


def test_the_shipped_parameter_file_shows_every_setting_at_its_default():
    path = ROOT / "config/planner.yaml"
    values = read_settings(path)
    del values["map_frame"]
    assert Settings(**values) == Settings()
    assert [name for name in Settings.model_fields if f" {name}: " not in path.read_text()] == []


def test_the_settings_page_is_what_make_docs_writes():
    page = subprocess.check_output([sys.executable, ROOT / "scripts/settings_page.py"], text=True)
    assert page == (ROOT / "docs/settings.md").read_text()


@pytest.mark.parametrize("name", ["settings_v1.yaml", "settings_v1_site.yaml"])
def test_a_version_1_settings_file_opens_whole(name):
    values = read_settings(ROOT / "test/data" / name)
    assert Settings(**values).model_fields_set == set(values)
