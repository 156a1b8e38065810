"""Give each parameter in the API reference its own default and type.

Where a docstring describes several on one line, Griffe gives them all those of the first.
"""

import itertools
from typing import Any

import griffe


class OwnDefaults(griffe.Extension):
    """Takes them from the signature."""

    def on_function(self, *, func: griffe.Function, **_: Any) -> None:
        """Correct one function's parsed docstring."""
        for section in func.docstring.parsed if func.docstring else ():
            if section.kind is not griffe.DocstringSectionKind.parameters:
                continue
            for _text, group in itertools.groupby(section.value, lambda each: each.description):
                first, *others = group
                has_no_type = first.annotation is func.parameters[first.name].annotation
                for each in others:
                    own = func.parameters[each.name]
                    each.default = None if each.name.startswith("*") else own.default
                    each.annotation = own.annotation if has_no_type else each.annotation
