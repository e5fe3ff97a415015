"""Audio bytes to samples, frames and summaries. No models, no HTTP, no storage."""

__all__ = [
    "decoding",
    "describing",
    "descriptors",
    "encoding",
    "event_finding",
    "packing",
    "published",
    "quality",
    "samples",
    "support",
]
