"""The shape of the package: its layers, its silence, and its front door."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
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
    "solvers kernels",
    "model",
]
# Likewise the folders of `methods`. Its own modules lie under them all.
METHOD_FOLDERS = ["warm", "papers", "quantise", "accelerators", "general"]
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


def test_imports_run_down_the_folders_of_the_methods():
    def depth(parts):
        return METHOD_FOLDERS.index(parts[1]) if parts[1] in METHOD_FOLDERS else len(METHOD_FOLDERS)

    methods = {path: source for path, source in SOURCES.items() if path.parts[0] == "methods"}
    assert not [
        (str(path), ".".join(parts))
        for path, source in methods.items()
        for parts in own_imports(path, source)
        if parts[0] == "methods" and depth(parts) < depth(path.parts)
    ]


def test_no_module_leads_back_to_itself():
    paths = {path.with_suffix("").parts: path for path in SOURCES}
    imports = {
        module: {tuple(parts[:end]) for parts in own_imports(path, SOURCES[path]) for end in (-1, None)} & set(paths)
        for module, path in paths.items()
    }
    assert sum(map(len, imports.values())) > len(paths)
    TopologicalSorter(imports).prepare()


def test_the_general_search_asks_for_no_scan_pattern_or_second_side():
    """It sees sides, paths and rows. Only the sizes of its starts come from the specification as a whole."""
    assert not [
        f"{path}:{node.lineno}"
        for path, source in SOURCES.items()
        if path.parts[:2] == ("methods", "general") and path.name != "starts.py"
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Attribute) and ast.unparse(node.value).endswith("spec")
        if node.attr in ("scan", "scans", "band_hz", "patterns", "transmit")
    ]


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
