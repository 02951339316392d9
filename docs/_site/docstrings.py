"""A Griffe extension that completes what mkdocstrings reads from the source.

Signatures that attrs or a decorator builds are taken from the live objects, so the reference shows the true defaults.
A comment at the end of a field's line is that field's description. A member without a description is left out if it
only repeats a parameter, or implements a contract that its base class describes.
"""

import ast
import inspect
import re
import sys
from typing import Any

import attrs
import griffe

KINDS = {
    inspect.Parameter.POSITIONAL_OR_KEYWORD: griffe.ParameterKind.positional_or_keyword,
    inspect.Parameter.KEYWORD_ONLY: griffe.ParameterKind.keyword_only,
}


class Complete(griffe.Extension):
    def on_attribute_instance(self, *, node: Any, attr: griffe.Attribute, agent: Any, **_: Any) -> None:
        attr.runtime = True  # The fields of a result are declared under TYPE_CHECKING.
        if isinstance(node, ast.AST) and attr.docstring is None:
            line = agent.code.splitlines()[node.end_lineno - 1]
            if comment := re.search(r"  # (?!type:|noqa)(.+)", line):
                attr.docstring = griffe.Docstring(comment[1], parent=attr)

    def on_function_instance(self, *, func: griffe.Function, **_: Any) -> None:
        if any(str(decorator.value) == "shows_our_order" for decorator in func.decorators):
            func.parameters = _parameters(griffe.dynamic_import(func.path), func.parameters)

    def on_class_members(self, *, cls: griffe.Class, **_: Any) -> None:
        # reference.py has imported the public modules, so a class that is not loaded by now is private.
        live = getattr(sys.modules.get(cls.module.path), cls.name, None)
        if not (isinstance(live, type) and attrs.has(live)) or "__init__" in cls.members:
            return
        parameters = griffe.Parameters(griffe.Parameter("self"), *_parameters(live, cls.members))
        cls.set_member("__init__", griffe.Function("__init__", parameters=parameters))
        for field in attrs.fields(live):
            member = cls.members.get(field.name)
            if member is None or not member.is_attribute:
                continue
            if member.docstring is None:
                cls.del_member(field.name)
            else:
                member.value = _default(field.default)

    def on_class(self, *, cls: griffe.Class, **_: Any) -> None:
        inherited = {name for base in cls.mro() for name in base.members} - {"__init__", "formula"}
        for name in inherited & cls.members.keys():
            if cls.members[name].docstring is None:
                cls.del_member(name)


def _parameters(live: Any, declared: Any) -> griffe.Parameters:
    """The parameters of a live function or class, with the annotations that its source declares."""
    return griffe.Parameters(
        *(
            griffe.Parameter(
                name,
                annotation=getattr(declared[name], "annotation", None) if name in declared else None,
                kind=KINDS[parameter.kind],
                default=None if parameter.default is parameter.empty else _default(parameter.default) or "...",
            )
            for name, parameter in inspect.signature(live).parameters.items()
        )
    )


def _default(value: Any) -> str | None:
    if value is attrs.NOTHING or isinstance(value, attrs.Factory):
        return None
    return value.__name__ if inspect.isfunction(value) else repr(value)
