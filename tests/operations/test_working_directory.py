import subprocess

import pytest

from tests.support.processes import COMMAND, embedded, environment


@pytest.mark.once
def test_code_in_the_working_directory_is_not_run(tmp_path):
    (tmp_path / "apps").mkdir()
    (tmp_path / "apps" / "__init__.py").write_text("raise SystemExit('Another project was imported.')")
    settings = environment(**embedded(tmp_path / "data"))
    command = [*COMMAND, "beat", "--help"]
    done = subprocess.run(command, cwd=tmp_path, env=settings, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
