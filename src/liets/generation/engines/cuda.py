"""The tuned engine on a GPU: the same tiles, budgets and voxels as on the CPU."""

from pathlib import Path
from typing import Any

import numpy as np

from liets.generation.budgets import quantiles
from liets.generation.engines.base import Job
from liets.generation.engines.tuned import TunedState

SOURCE = Path(__file__).with_name("tuned.cu")
BLOCK = 256


class TunedCuda(TunedState):
    """This engine grows with the raw kernels of `tuned.cu`. Seeding, smoothing and the last cut stay on the CPU."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        cupy = job.xp
        self.module = cupy.RawModule(code=SOURCE.read_text())
        self.device_images, self.free, self.device_z_neighbours, self.device_terms = (
            cupy.asarray(np.ascontiguousarray(array))
            for array in (self.images, job.free, self.z_neighbours, self.terms)
        )
        self.gained = cupy.zeros(1, dtype=np.uint64)
        if job.unevenness:
            self.budgets = cupy.asarray(self.host_budgets())
        else:
            self.budgets, table = cupy.empty(self.budget_shape, dtype=np.uint16), cupy.asarray(quantiles(job.hits))
            self._launch("draw_budgets", self.budgets.size // 4, self.budgets, self.key, table)

    def _launch(self, name: str, threads: int, *args: Any) -> None:
        # A raw kernel does not check its arguments: every integer is passed, and declared, as 64 bits.
        typed = tuple(np.int64(arg) if isinstance(arg, int) else arg for arg in (threads, *args))
        self.module.get_function(name)((-(-threads // BLOCK),), (BLOCK,), typed)

    def step(self, probabilities: np.ndarray) -> int:
        rates = self.rates.next(probabilities)
        if not rates.any():
            return 0
        tiling = self.tiling
        nz, (_, depth, width) = tiling.shape[0], self.images.shape
        plane = width, tiling.pitch, tiling.margin
        self.gained.fill(0)
        images = self.device_images, self.turn, self.free, len(self.job.free)
        charges = self.budgets, self.device_z_neighbours, self.device_terms, self.job.xp.asarray(rates), len(rates)
        self._launch("grow_step", nz * tiling.body, *images, *charges, depth, *plane, self.gained)
        self.turn = 1 - self.turn
        if tiling.periodic:
            image = self.device_images[self.turn]
            self._launch("wrap_x", nz * tiling.pitch, image, tiling.shape[2], *plane)
            self._launch("wrap_y", nz * tiling.columns, image, tiling.shape[1], tiling.columns, *plane)
        return int(self.gained.get()[0])

    def current(self) -> np.ndarray:
        return self.device_images[self.turn].get()

    def previous(self) -> np.ndarray:
        return self.device_images[1 - self.turn].get()
