"""A paradigm file's text, and messages that point into it."""

import ast
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from paradigms.errors import UserError


class Mistake(UserError):
    """An error in a user's paradigm file. Its message already names the file and the line."""


@dataclass(frozen=True)
class Source:
    """A user's own paradigm file: where it is, and the bytes that were run."""

    path: Path
    content: bytes

    def mistake(self, line: int, what: str) -> Mistake:
        """Return an error that says ``what`` is wrong at this line of the file."""
        return Mistake(f"{self.path}, line {line}: {what}")

    def line_of(self, name: str, text: str = "") -> int:
        """Return the number of the line that defines the function, class or variable ``name``.

        If that definition contains the string literal ``text``, return the literal's line. If the
        file does not define ``name``, use the definition of ``PARADIGM``, or else line 1.
        """
        tree = ast.parse(self.content)
        definition = _find_definition(tree, name) or _find_definition(tree, "PARADIGM")
        if definition is None:
            return 1
        if text:
            for node in ast.walk(definition):
                if isinstance(node, ast.Constant) and node.value == text:
                    return node.lineno
        return definition.lineno

    @contextmanager
    def locating_errors(self, in_definition_of: str) -> Iterator[None]:
        """Re-raise any error in the ``with`` block as a ``Mistake`` naming a line of this file.

        The file is a user's own paradigm file. The line is the innermost one of the traceback that
        is in that file. If there is none, it is the line that defines the method or variable that
        ``in_definition_of`` names.
        """
        try:
            yield
        except Mistake:
            raise
        except (Exception, SystemExit) as error:
            if isinstance(error, SyntaxError) and error.filename in (str(self.path), None):
                what = f"it is not valid Python ({error.msg}). Correct it, and save it as UTF-8."
                raise self.mistake(error.lineno or 1, what) from None
            frames = traceback.walk_tb(error.__traceback__)
            lines = [line for frame, line in frames if frame.f_code.co_filename == str(self.path)]
            line = lines[-1] if lines else self.line_of(in_definition_of)
            what = str(error)
            if not isinstance(error, UserError):
                what = f"{type(error).__name__}: {what.rstrip('.')}. Correct it, and start again."
            raise self.mistake(line, what) from error


def _find_definition(tree: ast.AST, name: str) -> ast.stmt | None:
    """Return the outermost statement that defines ``name``, or None."""
    for node in ast.walk(tree):
        if isinstance(node, ast.stmt) and _defines(node, name):
            return node
    return None


def _defines(statement: ast.stmt, name: str) -> bool:
    """Whether a statement is ``def name``, ``class name``, ``name = ...`` or ``name: type``."""
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return statement.name == name
    if isinstance(statement, ast.Assign):
        target = statement.targets[0]
    elif isinstance(statement, ast.AnnAssign):
        target = statement.target
    else:
        return False
    return isinstance(target, ast.Name) and target.id == name


def paradigm_files(folder: Path) -> list[Path]:
    """Return the folder's Python files that set ``PARADIGM``, without running any."""
    paths = []
    for path in sorted(folder.glob("*.py")):
        # A file that cannot be read or parsed is not offered.
        with suppress(OSError, SyntaxError, ValueError):
            statements = ast.parse(path.read_bytes()).body
            if any(_defines(statement, "PARADIGM") for statement in statements):
                paths.append(path)
    return paths
