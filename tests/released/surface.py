"""The public names, arguments and flags, as plain data.

``python tests/released/surface.py FILE`` records those of the installed compoundlife.
"""

import contextlib
import inspect
import io
import json
import re
import sys
from pathlib import Path

import compoundlife as cl
from compoundlife._cli.main import main

#: Only the package builds these, so their constructors are not public.
BUILT_FOR_USERS = ("CompoundDistribution", "CompoundResults", "Prediction")


def arguments(function):
    parameters = inspect.signature(function).parameters.values()
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in parameters
    ]


def signatures():
    result = {}
    for module in (cl, cl.measures, cl.plots, cl.datasets):
        for name in module.__all__:
            item, label = getattr(module, name), f"{module.__name__}.{name}"
            result[label] = arguments(item) if inspect.isfunction(item) else None
            if not inspect.isclass(item) or issubclass(item, Warning):
                continue
            if name not in BUILT_FOR_USERS:
                result[label] = arguments(item)
            for member, value in inspect.getmembers(item):
                owner = next(c for c in item.__mro__ if member in vars(c))
                if member[0] != "_" and owner.__module__.startswith("compoundlife"):
                    routine = inspect.isfunction(value) or inspect.ismethod(value)
                    result[f"{label}.{member}"] = arguments(value) if routine else None
    return result


def output(*options):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main(options)
    return text.getvalue()


def keys(value, path=""):
    """List the path and type of everything in a JSON value but the parameters."""
    if isinstance(value, dict) and not path.endswith(("params", "bse")):
        return {k for name, item in value.items() for k in keys(item, f"{path}/{name}")}
    if isinstance(value, list):
        return {k for item in value for k in keys(item, f"{path}[]")}
    return set() if value is None else {f"{path}: {type(value).__name__}"}


def surface():
    res = cl.EWPSRegression.from_formula("time ~ karno", cl.datasets.load("veteran")).fit()
    return {
        "signatures": signatures(),
        "results": [name for name in dir(res) if name[0] != "_" and name in vars(res)],
        "model": sorted(name for name in vars(res.model) if name[0] != "_"),
        "flags": sorted(set(re.findall(r"--[a-z-]+", output("--help")))),
        "json": sorted(keys(json.loads(output("--json")))),
    }


if __name__ == "__main__":
    lines = [
        f"{json.dumps(part)}: {json.dumps(value)}".replace(
            ', "compoundlife', ',\n"compoundlife'
        )
        for part, value in surface().items()
    ]
    Path(sys.argv[1]).write_text("{" + ",\n".join(lines) + "}\n", encoding="utf-8")
