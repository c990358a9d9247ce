"""The shape of the package: its layers, its silence, and its front door."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

import sparsebeam

PACKAGE = Path(sparsebeam.__file__).parent
# From the top down. Packages that share a layer do not import one another.
LAYERS = [
    "cli",
    "app",
    "studies",
    "report formats",
    "workflow",
    "methods",
    "formulation",
    "analysis",
    "field",
    "solvers",
    "model",
]
DEPTHS = {name: depth for depth, layer in enumerate(LAYERS) for name in layer.split()}
SOURCES = {
    path.relative_to(PACKAGE): path.read_text(encoding="utf-8")
    for path in sorted(PACKAGE.rglob("*.py"))
    if path.parent != PACKAGE / "examples"  # a wheel carries them inside the package
}


def running_nodes(node):
    """Every node but those that only a type checker sees."""
    yield node
    for_types = isinstance(node, ast.If) and ast.unparse(node.test) in ("TYPE_CHECKING", "typing.TYPE_CHECKING")
    for child in node.orelse if for_types else ast.iter_child_nodes(node):
        yield from running_nodes(child)


def own_imports(path, source):
    """What a module imports from the package, inside functions too, as lists such as ["model", "spec", "Spec"]."""
    names = []
    for node in running_nodes(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            home = resolve_name("." * node.level + (node.module or ""), ".".join(["sparsebeam", *path.parent.parts]))
            names += [f"{home}.{alias.name}" for alias in node.names]
    return [name.split(".")[1:] or ["__init__"] for name in names if name.split(".")[0] == "sparsebeam"]


def wrong_way(path, source):
    """The imports that do not go down. The front door loads any layer, so only the command may use it."""
    own = path.parts[0]
    allowed = {own, *(name for name, depth in DEPTHS.items() if depth > DEPTHS[own])}
    return [".".join(parts) for parts in own_imports(path, source) if parts[0] not in allowed and own != "cli"]


def test_every_module_has_a_layer():
    assert {path.parts[0] for path in SOURCES} == {*DEPTHS, "__init__.py", "__main__.py"}


def test_imports_run_down_the_layers():
    found = {str(path): wrong_way(path, source) for path, source in SOURCES.items() if path.parts[0] in DEPTHS}
    assert not {path: names for path, names in found.items() if names}


@pytest.mark.parametrize(
    ("source", "wrong"),
    [
        ("from sparsebeam.model.spec import Spec", []),
        ("from . import words", []),
        ("if TYPE_CHECKING:\n    import sparsebeam.cli", []),
        ("if TYPE_CHECKING:\n    pass\nelse:\n    import sparsebeam.cli", ["cli"]),
        ("def late():\n    from sparsebeam.studies import sweep", ["studies.sweep"]),
        ("from ..formats import text", ["formats.text"]),
        ("from sparsebeam import design", ["design"]),
    ],
)
def test_the_layer_check_sees_every_form_of_import(source, wrong):
    assert wrong_way(Path("report/page.py"), source) == wrong


def test_private_names_stay_in_their_modules():
    borrowed = [
        (str(path), ".".join(parts))
        for path, source in SOURCES.items()
        for parts in own_imports(path, source)
        if parts[-1].startswith("_") and not parts[-1].endswith("__")
    ]
    assert not borrowed


def test_only_the_command_prints():
    printing = [
        f"{path}:{node.lineno}"
        for path, source in SOURCES.items()
        if path.parts[0] != "cli"
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Name) and node.id == "print"
    ]
    assert not printing


def test_importing_loads_neither_numpy_nor_scipy():
    script = "import sys, sparsebeam; print(sorted({'numpy', 'scipy'} & set(sys.modules)))"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True, timeout=60)
    assert done.stdout.strip() == "[]"


def test_every_public_name_resolves():
    assert [name for name in sparsebeam.__all__ if not hasattr(sparsebeam, name)] == []
    assert not hasattr(sparsebeam, "no_such_name")
