"""The parts that processes compile side by side cover a cell, and no pass needs another."""

import subprocess
import sys

from tests.helpers import ROOT

CODE = """
import sys
from numba.core.dispatcher import Dispatcher
from retention import Rule, Scenario, compile_part, evaluate
from sweeps.cell import Settings, compute_cell

def loaded():
    modules = [module for name, module in sys.modules.items() if name.startswith("retention.")]
    kernels = {x for module in modules for x in vars(module).values() if isinstance(x, Dispatcher)}
    return {(x.__name__, kind) for x in kernels if x.stats.cache_path for kind in x.signatures}

passes = {"work_backwards", "follow_thresholds", "sample_cost"}
for name in "sampling", "forward", "backward":
    compile_part(name)
    print(len(passes & {kernel for kernel, _ in loaded()}))
before = loaded()
compute_cell(Scenario(), Settings())
evaluate(Scenario(), Rule({5: 0.6}))
print(loaded() - before, len(before) - len(dict(before)))
"""


def test_each_part_adds_one_pass_and_a_cell_then_compiles_nothing():
    ran = subprocess.run([sys.executable, "-c", CODE], cwd=ROOT, capture_output=True, text=True)
    assert ran.stdout.split() == ["1", "2", "3", "set()", "0"], ran.stderr
