import json
import subprocess
import sys
from pathlib import Path

import pytest

import littoral
from support import CASES


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    """Keeps the user's cache out of the tests. The kernel is built once per checkout."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LITTORAL_CACHE", str(Path(__file__).parent.parent / "build" / "test-cache"))
        yield


@pytest.fixture
def system(tmp_path):
    """Compiles the text of a system file."""

    def compiled(text, **options):
        path = tmp_path / f"system{len(list(tmp_path.glob('system*.m')))}.m"
        path.write_text(text)
        return littoral.compile(path, path.with_suffix(".py"), **options)

    return compiled


@pytest.fixture
def run(tmp_path):
    """Runs the command in the test's folder. It must end as expected, and never with a traceback."""

    def command(*words, status=0, env=None):
        line = [sys.executable, "-m", "littoral", *map(str, words)]
        done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, env=env, timeout=300)
        assert "Traceback" not in done.stderr, done.stderr
        assert done.returncode == status, done.stderr
        done.json = lambda: json.loads(done.stdout)
        return done

    return command


@pytest.fixture(scope="session")
def case(tmp_path_factory):
    """Compiles a system under ../shared/cases, or skips."""
    folder = tmp_path_factory.mktemp("cases")

    def compiled(name):
        if not CASES.is_dir():
            pytest.skip("the reference cases, which are other projects' files, are not in ../shared/cases")
        return littoral.compile(CASES / name, folder / f"{name.replace('/', '_')}.py")

    return compiled
