"""Rules that hold across the source."""

import ast
import subprocess
import sys

from sae_core.methods.catalogue import KINDS
from sae_core.paths import ROOT
from scripts.catalogues import SOURCES


def nodes(path):
    return ast.walk(ast.parse(path.read_bytes()))


def test_the_core_imports_without_streamlit():
    script = (
        "import importlib, pkgutil, sys, sae_core\n"
        "for module in pkgutil.walk_packages(sae_core.__path__, 'sae_core.'):\n"
        "    importlib.import_module(module.name)\n"
        "print('sae_core.launcher' in sys.modules, 'streamlit' in sys.modules)"
    )
    output = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True)
    assert output.split() == ["True", "False"]


def test_evaluation_charts_and_publish_name_no_method():
    classes = {kind.__name__ for kind in KINDS.values()}
    readers = [
        path
        for path in SOURCES
        if {"evaluation", "charts", "publish"} & set(path.relative_to(ROOT).parts)
    ]
    naming = [
        f"{path.name}:{node.lineno}"
        for path in readers
        for node in nodes(path)
        if (isinstance(node, ast.Constant) and node.value in KINDS)
        or (isinstance(node, ast.alias) and node.name in {"KINDS", *classes})
    ]
    assert readers and not naming
