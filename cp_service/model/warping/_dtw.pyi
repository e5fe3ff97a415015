from coughsure.features.samples import Floats

LANES: int

def warp(query: Floats, blocks: Floats, out: Floats, steps: int, terms: int, /) -> None: ...
