"""Rules that hold across the source."""

import ast
import subprocess
import sys
from pathlib import Path

from babel.messages.extract import extract_from_file

from sae_core.methods.catalogue import KINDS

ROOT = Path(__file__).parents[1]
SOURCES = [ROOT / "app.py", *ROOT.glob("pages/**/*.py"), *ROOT.glob("sae_core/**/*.py")]
KEYWORDS = {"_": 1, "N_": 1, "Message": 1, "InputError": 2, "warning": 2, "note": 2}
"""The position of the translatable argument."""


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
    readers = [path for path in SOURCES if path.parent.name in ("evaluation", "charts", "publish")]
    naming = [
        f"{path.name}:{node.lineno}"
        for path in readers
        for node in nodes(path)
        if (isinstance(node, ast.Constant) and node.value in KINDS)
        or (isinstance(node, ast.alias) and node.name in {"KINDS", *classes})
    ]
    assert readers and not naming


def test_every_message_can_be_extracted_for_translation():
    keywords = {name: (position,) for name, position in KEYWORDS.items()}
    lost, found = [], 0
    for path in SOURCES:
        extracted = {entry[1] for entry in extract_from_file("python", path, keywords)}
        for node in nodes(path):
            if isinstance(node, ast.Call) and getattr(node.func, "id", None) in KEYWORDS:
                text = node.args[KEYWORDS[node.func.id] - 1]
                literal = isinstance(text, ast.Constant)
                built = isinstance(text, ast.JoinedStr | ast.BinOp) or (
                    isinstance(text, ast.Call) and getattr(text.func, "attr", "") == "format"
                )
                if built or (literal and text.value not in extracted):
                    lost.append(f"{path.name}:{node.lineno}")
                found += literal
    assert found and not lost
