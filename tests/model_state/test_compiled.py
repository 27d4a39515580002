"""Compiled loops are kept on disk, and an upgrade must not find the old ones."""

import shutil
import subprocess
import sys
from pathlib import Path

from model_state.numerics import compiled

LOOP = """
from model_state.numerics.compiled import compiled
from model_state.scale import SCALE

@compiled
def scaled(number):
    return SCALE * number
"""


def test_a_loop_is_compiled_again_when_a_module_that_it_imports_has_changed(tmp_path):
    package = tmp_path / "model_state"
    shutil.copytree(Path(compiled.__file__).parent, package / "numerics", ignore=shutil.ignore_patterns("__pycache__"))
    (package / "__init__.py").touch()
    (package / "loop.py").write_text(LOOP)

    def answer_and_cache_hits(scale):
        (package / "scale.py").write_text(f"SCALE = {scale}")
        code = "from model_state.loop import scaled; print(scaled(1), scaled.stats.cache_hits.total())"
        return subprocess.check_output([sys.executable, "-B", "-c", code], cwd=tmp_path, text=True).split()

    assert [answer_and_cache_hits(scale) for scale in (2, 2, 30)] == [["2", "0"], ["2", "1"], ["30", "0"]]
