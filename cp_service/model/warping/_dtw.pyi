from coughsure.features.samples import Floats

LANES: int

def warp(
    queries: Floats, blocks: Floats, out: Floats, steps: int, terms: int, query_count: int = 1, /
) -> None: ...
