import subprocess
import sys

from scripts.processes import ROOT

# The program ends when the new process exists, but has not yet been told what to run.
ENDS_IN_MID_START = """
import threading, time
from multiprocessing import resource_tracker, util
from mortality_ui.execution.processes import Processes

resource_tracker.ensure_running()
spawn, spawned = util.spawnv_passfds, threading.Event()

def slowly(*given):
    pid = spawn(*given)
    spawned.set()
    time.sleep(1)
    return pid

class Waits:
    def __reduce__(self):
        threading.Event().wait()

util.spawnv_passfds = slowly
threading.Thread(target=Processes(dict), args=(Waits(), print), daemon=True).start()
spawned.wait()
"""


def test_ending_while_a_jobs_process_starts_leaves_no_traceback():
    command = [sys.executable, "-c", ENDS_IN_MID_START]
    ended = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=60)
    assert (ended.returncode, ended.stderr) == (0, "")
