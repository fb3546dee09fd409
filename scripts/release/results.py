"""Run the released Python examples, and observe their values and their results' attributes."""

import ast
import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from scripts.release.digests import digest
from scripts.release.record import FOLDER, Record, read_list
from scripts.release.signatures import parameters_of

PROGRAMS = ("api-examples.txt", "api-calls.txt")
EXPORTED = FOLDER / "programs" / "exported"


def run_programs() -> tuple[dict[str, dict[str, object]], dict[str, Any]]:
    """By program, the value of each line that is an expression; and the variables at the end."""
    variables: dict[str, Any] = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        values = {name: dict(_expression_values(name, variables)) for name in PROGRAMS}
    return values, variables


def _expression_values(name: str, variables: dict[str, Any]) -> Iterator[tuple[str, object]]:
    path = FOLDER / "programs" / name
    for statement in ast.parse(path.read_text(encoding="utf-8")).body:
        if isinstance(statement, ast.Expr):
            code = compile(ast.Expression(statement.value), path, "eval")
            yield ast.unparse(statement), eval(code, variables)
        else:
            exec(compile(ast.Module([statement], []), path, "exec"), variables)


def printed_by(script: Path) -> list[object]:
    """The values that a script from Export as Python prints."""
    printed: list[object] = []
    exec(compile(script.read_text(encoding="utf-8"), script, "exec"), {"print": printed.append})
    return printed


def observe_scripts() -> Record:
    """For each script in `programs/exported`, a digest of each value that it prints."""
    return {
        script.name: {str(n): digest(value) for n, value in enumerate(printed_by(script))}
        for script in sorted(EXPORTED.iterdir())
    }


def attribute_digest(result: object, name: str, recorded: Any = None) -> Any:
    """A method's parameters, or a digest of any other attribute."""
    value = getattr(result, name)
    if callable(value):
        return {"parameters": parameters_of(value)}
    if name == "notes":
        # Their words and their number may change.
        return "<notes>" if all(isinstance(note, str) for note in value) else "<object>"
    return digest(value, recorded)


def observe_results() -> tuple[Record, Record]:
    """Digests of the programs' values, and of the attributes in `programs/attributes.txt`."""
    values, variables = run_programs()
    digests = {
        program: {line: digest(value) for line, value in lines.items()}
        for program, lines in values.items()
    }
    attributes: Record = {}
    for line in read_list("attributes.txt"):
        expression, names = line.rsplit(": ", 1)
        result = eval(expression, variables)
        entries = attributes.setdefault(expression, {})
        entries |= {name: attribute_digest(result, name) for name in names.split()}
    return digests, attributes
