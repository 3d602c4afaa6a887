import signal
import subprocess
import sys

import pytest

from support.rooms import save

# The command, which waits to be interrupted once it calls the function that the first argument names.
PAUSING = """
import sys, time
from spoc_core.cli import main

def pause(frame, event, _):
    if event == "call" and frame.f_code.co_name == sys.argv[1]:
        sys.setprofile(None)
        print(flush=True)
        time.sleep(60)

sys.setprofile(pause)
sys.exit(main(sys.argv[2:]))
"""


@pytest.mark.parametrize("function", ["_setting_options", "load_map", "maximise", "to_json"])
def test_ctrl_c_ends_with_one_line_and_leaves_the_earlier_file(function, room, tmp_path):
    (tmp_path / "plan.json").write_text("earlier")
    arguments = [
        "plan",
        save(room, tmp_path / "room.ply"),
        "-k2",
        "--samples=300",
        "--candidates=20",
        "--max-range=3",
    ]
    command = [sys.executable, "-c", PAUSING, function, *arguments, f"--out={tmp_path}/plan.json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        process.send_signal(signal.SIGINT)
        assert (process.communicate(timeout=30)[1], process.returncode) == ("spoc: interrupted.\n", 130)
    assert sorted(each.name for each in tmp_path.iterdir()) == ["plan.json", "room.ply"]
    assert (tmp_path / "plan.json").read_text() == "earlier"
