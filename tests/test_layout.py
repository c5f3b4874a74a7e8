"""The import directions of docs/architecture.md."""

import ast

import pytest

from support import ROOT

FORBIDDEN = {"runtime": ("sympy", "symengine"), "compiler": (), "templates": ("sympy", "symengine")}
ALLOWED = {"runtime": ("runtime", "templates"), "compiler": ("compiler", "runtime", "templates"), "templates": ()}


def imported(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".") for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("folder", FORBIDDEN)
def test_a_folder_imports_only_what_lies_below_it(folder):
    names = list(imported(folder))
    assert names
    assert [name for name in names if name[0] in FORBIDDEN[folder]] == []
    assert [name for name in names if name[0] == "littoral" and name[1] not in ALLOWED[folder]] == []
