"""`help()` helps: each public name has a NumPy-style docstring, and its examples run."""

import doctest
import inspect
import re
import runpy

import numpy as np
import pytest

import myoarray as ma
from support.tools import ROOT

names = runpy.run_path(ROOT / "docs/public_names.py")
fields, members = names["fields"], names["members"]
EXPORTED = names["exported"]()
EVERY = EXPORTED | names["received"]()


def sections(value):
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(value.__doc__ or ""), flags=re.M)
    return {"Summary": parts[0].strip()} | dict(zip(parts[1::2], parts[2::2], strict=True))


def entries(*texts):
    """The names that head the entries of sections, as in ``start_s, stop_s : float``."""
    heads = re.findall(r"^\S[^:\n]*", "\n".join(texts), re.M)
    return {name for head in heads for name in re.findall(r"\w+", head)}


def function_gaps(function):
    found, signature = sections(function), inspect.signature(function)
    described = entries(found.get("Parameters", ""), found.get("Other Parameters", ""))
    taken = {name for name in signature.parameters if name != "self" and name[0] != "_"}
    if not found["Summary"]:
        yield "no summary"
    yield from (f"Parameters lacks {name}" for name in sorted(taken - described))
    if not any(p.kind is p.VAR_KEYWORD for p in signature.parameters.values()):
        yield from (f"Parameters has no such {name}" for name in sorted(described - taken))
    # One line can say what a method without arguments returns.
    is_brief = not taken and "." in function.__qualname__
    returns = signature.return_annotation not in (None, "None")
    if returns and not is_brief and not {"Returns", "Yields"} & found.keys():
        yield "no Returns"


def class_gaps(cls):
    found = sections(cls)
    if not found["Summary"] or found["Summary"].startswith(f"{cls.__name__}("):
        yield "no summary"
    described = entries(found.get("Attributes", ""), found.get("Parameters", ""))
    yield from (f"Attributes lacks {name}" for name in fields(cls) if name not in described)
    if not fields(cls) and "__init__" in vars(cls) and "Parameters" in found:
        taken = inspect.signature(cls).parameters
        yield from (f"Parameters lacks {name}" for name in taken if name not in described)
    for name, member in members(cls).items():
        if inspect.isfunction(member) or inspect.ismethod(member):
            yield from (f"{name}: {gap}" for gap in function_gaps(member))
        elif not member.__doc__ and name not in described:
            yield f"{name}: no summary"


def gaps(value):
    return list(class_gaps(value) if inspect.isclass(value) else function_gaps(value))


def examples(name, value):
    parts = {name: value}
    if inspect.isclass(value):
        parts |= {f"{name}.{key}": member for key, member in members(value).items()}
    parser = doctest.DocTestParser()
    tests = (
        parser.get_doctest(part.__doc__ or "", {"ma": ma, "np": np}, key, None, None)
        for key, part in parts.items()
    )
    return [test for test in tests if test.examples]


def failures(test):
    said = []
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    doctest.DocTestRunner(verbose=False, optionflags=flags).run(test, out=said.append)
    return "".join(said)


@pytest.mark.parametrize("name", EVERY)
def test_the_docstring_is_complete(name):
    assert gaps(EVERY[name]) == []
    if name in EXPORTED:
        assert ">>>" in sections(EVERY[name]).get("Examples", ""), "no Examples"


@pytest.mark.parametrize(
    "test", [test for item in EVERY.items() for test in examples(*item)], ids=lambda test: test.name
)
def test_the_example_runs(test, tmp_path, monkeypatch):
    import matplotlib.pyplot as plt

    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    try:
        if said := failures(test):
            pytest.fail(said, pytrace=False)
    finally:
        plt.close("all")


def test_the_parts_of_results_are_found():
    track = ma.conduction_velocity(ma.simulate(ma.Grid.linear(8, ied_mm=5), duration_s=1).recording)
    assert {type(track.quality), type(track.trends["cv_m_s"])} <= set(EVERY.values())


def test_the_checks_can_fail():
    def double(x, y) -> int:
        """Twice a number.

        Parameters
        ----------
        x, z : int

        Examples
        --------
        >>> 2 * 2
        5
        """

    assert gaps(double) == ["Parameters lacks y", "Parameters has no such z", "no Returns"]
    assert "Expected" in failures(*examples("double", double))
