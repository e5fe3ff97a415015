"""What the agent tells whoever reads its terminal or its log."""

import sys


def warn(problem: object, program: str = "coughsure-watch") -> None:
    print(f"{program}: {' '.join(str(problem).split())}", file=sys.stderr)
