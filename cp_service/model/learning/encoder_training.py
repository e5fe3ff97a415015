"""Trains the encoder to tell, step by step, where coughs and sneezes begin."""

from collections.abc import Sequence

import numpy as np
import torch
from threadpoolctl import threadpool_limits
from torch import Tensor
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn
from tqdm import trange

from coughsure.cp_service.model.learning.network import Network
from coughsure.datasets.scenes.marks import is_onset
from coughsure.datasets.scenes.tapes import Tape, Tapes
from coughsure.datasets.scenes.tracks import Track
from coughsure.features.encoding.encoder import Encoder, Phase
from coughsure.features.encoding.onsets import onset_chance

_ROWS, _ROW_FRAMES = 4, 1024
_PEAK_RATE = 4e-3
_WEIGHT_DECAY = 0.05
_ONSET_WEIGHT = 3  # onsets are one step in a hundred
_AVERAGED_SHARE = 0.05  # of the batches, over which the weights are smoothed
_MARK_AGAIN_AT = (0.3, 0.6)  # shares of the training


def train_encoder(
    tracks: Sequence[Track], backgrounds: Sequence[Track], *, batches: int, seed: int
) -> Encoder:
    """On one thread, which gives the same weights however many cores there are."""
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    tapes = Tapes(tracks, backgrounds, np.random.default_rng(seed))
    network = Network().to(memory_format=torch.channels_last)
    smoothing = get_ema_multi_avg_fn(max(0, 1 - 1 / (_AVERAGED_SHARE * batches)))
    averaged = AveragedModel(network, multi_avg_fn=smoothing, use_buffers=True)
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=_WEIGHT_DECAY, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, _PEAK_RATE, batches, pct_start=0.07)
    marking_again = {round(share * batches) for share in _MARK_AGAIN_AT}
    with threadpool_limits(1):
        for batch in trange(batches, desc="encoder", unit="batch", mininterval=5):
            if batch in marking_again:
                encoder = averaged.module.as_encoder()
                tapes.tracks = [track.marked_by(encoder) for track in tapes.tracks]
            tape = tapes.draw(_ROWS * _ROW_FRAMES)
            log_chances = _forward(network, tape)
            optimiser.zero_grad()
            _loss(log_chances, tape).backward()
            torch.nn.utils.clip_grad_norm_(network.parameters(), 1)
            optimiser.step()
            schedule.step()
            averaged.update_parameters(network)
            tapes.note_mistakes(tape, onset_chance(log_chances.detach().exp().numpy()))
    return averaged.module.as_encoder()


def _forward(network: Network, tape: Tape) -> Tensor:
    """Half precision doubles the speed where the processor has it, and is far slower elsewhere."""
    has_half = bool(torch.cpu.get_capabilities().get("avx512_bf16"))
    with torch.autocast("cpu", torch.bfloat16, enabled=has_half):
        logits = network(torch.from_numpy(tape.levels).reshape(_ROWS, _ROW_FRAMES, -1))
    return logits.float().log_softmax(1)


def _loss(log_chances: Tensor, tape: Tape) -> Tensor:
    """How little chance each step gives to the phases that its mark allows."""
    is_allowed = torch.from_numpy(tape.marks[:, None] >> np.array(Phase) & 1 == 1)
    losses = -log_chances.masked_fill(~is_allowed, -torch.inf).logsumexp(1)
    return (losses * torch.where(torch.from_numpy(is_onset(tape.marks)), _ONSET_WEIGHT, 1)).mean()
