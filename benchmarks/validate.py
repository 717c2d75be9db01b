"""Run the experiments behind the manual's figures, and write the results into its pages.

With no arguments all topics run; otherwise those named.
"""

import importlib
import pkgutil
import sys
from pathlib import Path


def main(wanted: list[str]) -> None:
    folder = Path(__file__).parent / "validation"
    topics = [m.name for m in pkgutil.iter_modules([str(folder)]) if not m.name.startswith("_")]
    if unknown := sorted(set(wanted) - set(topics)):
        sys.exit(f"Unknown topic {unknown[0]}. Topics: {', '.join(topics)}.")
    for topic in wanted or topics:
        print(f"\n## {topic}\n", flush=True)
        importlib.import_module(f"validation.{topic}").main()


if __name__ == "__main__":
    main(sys.argv[1:])
