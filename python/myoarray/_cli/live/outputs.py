"""The files and streams that a live session writes."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import fields
from pathlib import Path

from myoarray._cli import epochs
from myoarray._cli.live.options import Options
from myoarray._live.interface import Block, Item, Notice, Source, UnitActivity
from myoarray._live.log import CsvLog
from myoarray._live.lsl import Outlets
from myoarray._live.messages import Samples
from myoarray._live.packets import ADC_CHANNELS
from myoarray._live.recorder import Recorder
from myoarray._velocity.stream import StreamEpoch


class Outputs:
    """Whatever is opened is closed by ``stack``."""

    def __init__(self, options: Options, source: Source, stack: ExitStack) -> None:
        self._options, self._source = options, source
        self._stack = stack.enter_context(ExitStack())  # logs join it while the source is read
        self._analysed = source.signal
        """None if the results are a device's own."""
        self._samples = 0
        self._outlets = self._recorder = None
        if options.publish:
            self._outlets = stack.enter_context(closing(Outlets(options.publish)))
        if options.record:
            recorder = Recorder(options.record, overwrite=options.overwrite)
            self._recorder = stack.enter_context(closing(recorder))
        self._epoch_log: CsvLog | None = None
        self._discharge_log: CsvLog | None = None
        self._sample_log: CsvLog | None = None
        self._has_begun = False

    def begin_logs(self) -> None:
        """Left until the source answers, so that a failed attempt makes and replaces no file."""
        if self._has_begun:
            return
        self._has_begun, options = True, self._options
        self._epoch_log = self._log(options.log, [field.name for field in fields(StreamEpoch)])
        self._discharge_log = self._log(options.discharges, ["unit", "time_s"])
        self._sample_log = self._log(options.raw, [])
        self._stack.callback(self._begin_sample_log, ADC_CHANNELS)  # in case no sample ever comes

    def _log(self, path: Path | None, header: Sequence[str]) -> CsvLog | None:
        if path is None:
            return None
        log = CsvLog(path, overwrite=self._options.overwrite)
        self._stack.callback(log.close)
        log.append([header] if header else [])
        return log

    def _begin_sample_log(self, channels: int) -> None:
        if self._sample_log and self._sample_log.is_empty:
            self._sample_log.append([["time_s", *(f"ch{c + 1}_uv" for c in range(channels))]])

    def store_samples(self, item: Item) -> None:
        """For the thread that reads the source; the other methods are for the main thread."""
        if not isinstance(item, Notice):
            self.begin_logs()
        if isinstance(item, Block) and self._recorder and self._source.signal:
            self._recorder.append(self._source.signal, item)
        elif isinstance(item, Samples) and self._sample_log:
            self._begin_sample_log(len(item.emg_uv))
            rows = zip(item.time_s, item.emg_uv.T, strict=True)
            self._sample_log.append((time_s, *sample_uv) for time_s, sample_uv in rows)

    def note_arrivals(self, items: Sequence[Item]) -> None:
        if self._outlets and self._analysed:
            for block in (item for item in items if isinstance(item, Block)):
                self._samples += block.samples
                self._outlets.note_arrival(self._analysed.time_s(self._samples), block.arrived_s)

    def write_epoch(self, epoch: StreamEpoch, channel_numbers: Sequence[int]) -> None:
        if self._outlets:
            self._outlets.send_epoch(epoch)
        if self._epoch_log:
            self._epoch_log.append([epochs.cells(epochs.numbered(epoch, channel_numbers)).values()])

    def write_discharges(self, activity: UnitActivity) -> None:
        if self._outlets:
            self._outlets.send_discharges(activity)
        if self._discharge_log:
            self._discharge_log.append((unit + 1, time_s) for unit, time_s in activity.discharges)
