"""Print a pin for the lowest declared version of each dependency, with those of the extras that are named."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text(encoding="utf-8"))["project"]
optional = [requirement for extra in sys.argv[1:] for requirement in project["optional-dependencies"][extra]]
for requirement in project["dependencies"] + optional:
    if not re.fullmatch(r"[\w.\[\],-]+>=[\d.]+", requirement):
        sys.exit(f"{requirement!r} has no plain lowest version; write it as name>=version")
    print(requirement.replace(">=", "=="))
