from myoarray._model.arrays import Float32Array

def limits() -> dict[str, tuple[float, float]]: ...

class Stream:
    def __init__(
        self,
        channels: int,
        fs_hz: float,
        ied_mm: float,
        epoch_s: float,
        mains_hz: float,
        lines: int,
    ) -> None: ...
    def push(
        self, block_uv: Float32Array
    ) -> list[
        tuple[int, int, float, float, float, float, float, float, int, int, int, int, float, int]
    ]: ...
