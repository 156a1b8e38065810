"""Adam in the eigenbasis of the gradients' covariance, which suits tiny networks.

Vyas et al., "SOAP: Improving and Stabilizing Shampoo using Adam", 2024. PyTorch does not have it.
"""

from typing import Any

import torch

_MOMENTUM, _MEMORY, _REFRESH = 0.95, 0.99, 20


class Soap:
    """Improves one matrix."""

    def __init__(self, matrix: Any) -> None:
        self._matrix, self._count = matrix, 0
        self._mean, self._square = torch.zeros_like(matrix), torch.zeros_like(matrix)
        self._covariances = [torch.zeros(length, length) for length in matrix.shape]

    def step(self, rate: float) -> None:
        """Use up the matrix's gradient, if it has one."""
        gradient, self._matrix.grad = self._matrix.grad, None
        if gradient is None:
            return
        for covariance, side in zip(self._covariances, (gradient, gradient.T), strict=True):
            covariance.lerp_(side @ side.T, 1 - _MEMORY)
        if self._count < _REFRESH or self._count % _REFRESH == 0:
            # They come sorted, so each square stays with about the direction that it is of.
            self._bases = [torch.linalg.eigh(c.double())[1].float() for c in self._covariances]
        self._count += 1
        left, right = self._bases
        self._mean.lerp_(gradient, 1 - _MOMENTUM)
        self._square.lerp_((left.T @ gradient @ right) ** 2, 1 - _MEMORY)
        spread = (self._square / (1 - _MEMORY**self._count)).sqrt() + 1e-12
        direction = (left.T @ self._mean @ right / spread).clamp(-1, 1)
        self._matrix.data -= rate * left @ direction @ right.T
