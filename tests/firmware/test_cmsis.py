import importlib
import os

import pytest

from support.tools import ROOT


def test_our_kernels_take_no_more_instructions_than_cmsis_dsp(builds, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    benchmark = importlib.import_module("bench_cmsis")
    if not benchmark.SOURCES.exists() and not os.environ.get("CI"):
        pytest.skip("run benchmarks/bench_cmsis.py once, to download CMSIS-DSP")
    counts = benchmark.against_the_best(builds / "cmsis")
    assert len(counts) == 8
    assert [count for count in counts if not 0 < count.ours <= count.theirs] == []
