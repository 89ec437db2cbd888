"""A program's two sides: the few decisions on capacity, and the many flows that use it."""

from dataclasses import dataclass

import numpy as np

from prodnet.model.formulation.program import Program


@dataclass(frozen=True)
class Sides:
    decisions: np.ndarray
    """Whether each variable is one. A helper that stands only beside flows counts as a flow."""
    of_decisions: np.ndarray
    of_flows: np.ndarray
    """Whether each row holds any."""

    @classmethod
    def of(cls, program: Program) -> "Sides":
        held = (program.matrix != 0).astype(np.float32)
        without_flows = (held @ program.flow.astype(np.float32) == 0).astype(np.float32)
        decisions = ~program.flow & ((program.level > 0) | (without_flows @ held > 0))
        return cls(decisions, held @ decisions.astype(np.float32) > 0, held @ (~decisions).astype(np.float32) > 0)

    @property
    def coupling(self) -> np.ndarray:
        return self.of_decisions & self.of_flows
