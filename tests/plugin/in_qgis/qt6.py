"""A static check for Qt 6. It runs in QGIS, to tell enum members from other attributes."""

import ast
import importlib
import pkgutil
from enum import Enum

import stpde

GONE = {
    "exec_",
    "print_",
    "QRegExp",
    "QVariant",
    "QDesktopWidget",
    "QTextCodec",
    "toTime_t",
    "fromTime_t",
    "setResizeMode",
    "localPos",
    "pyqtConfigure",
}


def _resolve(node, names):
    if isinstance(node, ast.Name):
        return names.get(node.id)
    if isinstance(node, ast.Attribute):
        return getattr(_resolve(node.value, names), node.attr, None)
    return None


def problems(source, names):
    """`names` are the module's globals."""
    found = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            words = [getattr(node, "module", None) or "", *(alias.name for alias in node.names)]
            found += [w for w in words if w in GONE or w.startswith("PyQt") or w.endswith("_rc")]
        if isinstance(node, ast.Attribute):
            owner, value = _resolve(node.value, names), _resolve(node, names)
            is_member = isinstance(value, int | Enum) and type(value) not in (int, bool)
            is_unscoped = (
                is_member and isinstance(owner, type) and not issubclass(owner, int | Enum)
            )
            if is_unscoped or node.attr in GONE:
                found.append(ast.unparse(node))
    return found


def check_plugin():
    from qgis.PyQt.QtCore import Qt

    faulty = "import PyQt5; a = Qt.AlignLeft; b = Qt.AlignmentFlag.AlignLeft; b.exec_()"
    assert sorted(problems(faulty, {"Qt": Qt})) == ["PyQt5", "Qt.AlignLeft", "b.exec_"]
    names = [item.name for item in pkgutil.walk_packages(stpde.__path__, "stpde.")]
    assert len(names) > 30
    found = {}
    for module in map(importlib.import_module, names):
        source = module.__loader__.get_source(module.__name__)
        found |= dict.fromkeys(problems(source, vars(module)), module.__name__)
    assert found == {}
