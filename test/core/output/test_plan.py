import json
from pathlib import Path

import pytest

from spoc_core import load_plan
from spoc_core.errors import FileError
from spoc_core.figures import percent
from spoc_core.output.atomic import replacing

SAMPLES = sorted((Path(__file__).parents[2] / "data").glob("plan_v*.json"))


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.name)
def test_a_released_plan_opens_whole(path):
    plan, original = load_plan(path), json.loads(path.read_text())
    assert plan.model_dump(mode="json", exclude_unset=True) == {
        k: v for k, v in original.items() if v is not None
    }
    assert plan.recorded_settings().model_dump(mode="json").items() >= original["settings"].items()


def test_fields_that_others_added_survive(tmp_path):
    path = tmp_path / "plan.json"
    path.write_text('{"placements": [{"position": [1, 2, 3], "label": "east"}], "site": "ward 3"}')
    load_plan(path).save(path)
    saved = json.loads(path.read_text())
    assert (saved["site"], saved["placements"][0]["label"]) == ("ward 3", "east")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "not valid JSON"),
        ("[]", "not a plan"),
        ('{"version": 2, "placements": []}', "Update SPOC"),
        ('{"format": "other", "placements": []}', "`format`"),
        ('{"placements": [{"position": [1, 2]}]}', "placements.0.position"),
        ('{"placements": [{"position": [1, 2, NaN]}]}', "finite"),
        ('{"placements": [], "placements": []}', "given twice"),
    ],
)
def test_a_bad_plan_is_refused_with_the_place_of_the_fault(tmp_path, text, message):
    (tmp_path / "plan.json").write_text(text)
    with pytest.raises(FileError, match=message):
        load_plan(tmp_path / "plan.json")


def test_a_failed_write_leaves_the_earlier_file_and_nothing_else(tmp_path):
    path = tmp_path / "plan.json"
    path.write_text("earlier")
    with pytest.raises(FileError, match="No space"), replacing(path) as file:
        file.write(b"half")
        raise OSError(28, "No space left on device")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["earlier"]


def test_rounding_never_flatters():
    assert (percent(0.99999), percent(0.29), percent(0.00001, up=True)) == ("99.9%", "29.0%", "0.1%")
