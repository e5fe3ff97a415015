"""Audio bytes to samples, frames and summaries. No models, no HTTP, no storage."""
