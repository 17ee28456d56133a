"""The stored notebooks are complete, and the command that reruns them loses nothing."""

import subprocess
import sys
from pathlib import Path

import pytest

nbformat = pytest.importorskip("nbformat")
FOLDER = Path(__file__).parent.parent / "notebooks"


@pytest.mark.parametrize(
    ("name", "figures"), [("1-tour", 3), ("2-closed-forms", 2), ("3-paper-figures", 3)]
)
def test_a_notebook_is_stored_as_one_clean_run_with_its_figures(name, figures):
    notebook = nbformat.read(FOLDER / f"{name}.ipynb", as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    outputs = [output for cell in cells for output in cell.outputs]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert not [o for o in outputs if o.output_type == "error" or o.get("name") == "stderr"]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == figures


def test_only_a_full_run_that_passes_is_stored(tmp_path):
    pytest.importorskip("nbclient")
    path = tmp_path / "one.ipynb"

    def rerun(code, *options):
        nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)]), path)
        done = subprocess.run([sys.executable, FOLDER / "rerun.py", path, *options])
        return done.returncode, [output.text for output in nbformat.read(path, 4).cells[0].outputs]

    assert rerun("print(6 * 7)") == (0, ["42\n"])
    assert rerun("print(6 * 7); assert False") == (1, [])
    assert rerun("import os; print(int(os.environ['POLLAK_QUICK']))", "--quick") == (0, [])
