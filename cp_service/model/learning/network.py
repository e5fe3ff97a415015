"""The encoder's twin in PyTorch, which only training imports."""

import numpy as np
import torch
from torch import Tensor, nn

from coughsure.features.describing.frames import N_MELS
from coughsure.features.encoding.encoder import DILATIONS, SPECTRAL_LAYERS, Encoder, Phase
from coughsure.features.samples import Floats

_CHANNELS = (1, 16, 32, 32)
_HIDDEN = 96
_VALUES = 16


class Network(nn.Module):
    """Levels of shape (rows, frames, bands) to logits of shape (rows * steps, phases)."""

    def __init__(self) -> None:
        super().__init__()
        self.spectral = nn.ModuleList(
            _spectral(_CHANNELS[n], _CHANNELS[n + 1], *layer)
            for n, layer in enumerate(SPECTRAL_LAYERS)
        )
        self.across = _dense(_CHANNELS[-1] * (N_MELS >> len(SPECTRAL_LAYERS)))
        # As plain products, these train three times faster than as dilated convolutions.
        self.temporal = nn.ModuleList(_dense(3 * _HIDDEN) for _ in DILATIONS)
        self.frames = nn.Linear(_HIDDEN, _VALUES)
        self.phases = nn.Linear(_VALUES, len(Phase))

    def forward(self, levels: Tensor) -> Tensor:
        maps = levels[:, None].contiguous(memory_format=torch.channels_last)
        for layer in self.spectral:
            maps = layer(maps)
        hidden = self.across(maps.permute(0, 2, 3, 1).flatten(2).flatten(0, 1))
        for layer, dilation in zip(self.temporal, DILATIONS, strict=True):
            neighbours = hidden.roll(dilation, 0), hidden, hidden.roll(-dilation, 0)
            hidden = hidden + layer(torch.hstack(neighbours))
        return self.phases(self.frames(hidden))

    def as_encoder(self) -> Encoder:
        weights = {
            name.replace(".", ""): _folded(*layer[:2])
            for name, layer in self.named_modules()
            if isinstance(layer, nn.Sequential)
        }
        for name, linear in (("frames", self.frames), ("phases", self.phases)):
            weights[name] = _matrix(linear.weight, linear.bias)
        return Encoder(weights)


def _spectral(inputs: int, outputs: int, frames: int, bands: int, stride: int) -> nn.Sequential:
    padding = frames // 2, bands // 2
    convolution = nn.Conv2d(inputs, outputs, (frames, bands), (stride, 2), padding, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


def _dense(inputs: int) -> nn.Sequential:
    product = nn.Linear(inputs, _HIDDEN, bias=False)
    return nn.Sequential(product, nn.BatchNorm1d(_HIDDEN), nn.ReLU(inplace=True))


def _folded(layer: nn.Conv2d | nn.Linear, norm: nn.BatchNorm1d | nn.BatchNorm2d) -> Floats:
    """A layer and its normalisation as one matrix."""
    scale = norm.weight / torch.sqrt(norm.running_var + norm.eps)
    weight = layer.weight.movedim(1, -1).flatten(1) * scale[:, None]
    return _matrix(weight, norm.bias - norm.running_mean * scale)


def _matrix(weight: Tensor, bias: Tensor) -> Floats:
    return np.ascontiguousarray(torch.vstack([weight.T, bias]).detach().numpy())
