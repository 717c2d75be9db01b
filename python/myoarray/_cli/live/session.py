"""One live session, from the first sample to the summary."""

import signal
import statistics
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager

from myoarray._cli import terminal
from myoarray._cli.live import setup
from myoarray._cli.live.display import Display, JsonLines, Table
from myoarray._cli.live.options import Options
from myoarray._cli.live.outputs import Outputs
from myoarray._live.acquisition import Acquisition
from myoarray._live.analyses import Result
from myoarray._live.interface import Notice, Stop, UnitActivity
from myoarray._live.quality import GridQuality
from myoarray._live.rates import Rates, UnitReport
from myoarray._velocity.stream import StreamEpoch

# Ctrl-C, a polite kill, a closed terminal, Ctrl-\ and Ctrl-Break, where the system has them.
_ENDING_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")


def run(options: Options, *, as_json: bool, as_table: bool) -> None:
    stop = Stop()
    with ExitStack() as stack:
        source = stack.enter_context(closing(setup.open_source(options)))
        analysed = source.signal
        analyses = stack.enter_context(closing(setup.analyses_of(source, options)))
        outputs = Outputs(options, source, stack)
        if options.calibrate_s:
            terminal.note(f"Hold a steady contraction for {options.calibrate_s:g} s.")
        stack.enter_context(_stopping_on_signals(stop))
        stop_s = None if options.replay else options.reading.stop_s
        acquisition = Acquisition(source, stop, outputs.store_samples, stop_s)
        stack.callback(acquisition.close)

        numbers = analysed.channel_numbers if analysed else ()
        display: Display = JsonLines(numbers) if as_json else Table(numbers)
        if analysed and sys.stdout.isatty() and not (as_json or as_table):
            from myoarray._cli.live.screen import Screen

            display = stack.enter_context(closing(Screen(analysed, acquisition.watch, analyses)))
        results = _Results(outputs, display, numbers, Rates(options.epoch_s or setup.EPOCH_S))
        for batch in acquisition.batches():
            outputs.note_arrivals(batch)
            results.take(analyses.results(batch))
        outputs.begin_logs()
        for result in analyses.finish(stop):
            results.take([result] if result else [])
        results.take(results.rates.finish())

    watch = acquisition.watch
    if watch.samples:
        kept = f", recorded in {options.record}" if options.record else ""
        terminal.note(f"Samples: {watch.samples - watch.lost} received, {watch.lost} lost{kept}.")
    elif options.record:
        terminal.warn(f"No samples arrived, so {options.record} was not written.")
    results.summarise()


class _Results:
    """Sends each result where it belongs: to the files first, since a terminal may block."""

    def __init__(
        self, outputs: Outputs, display: Display, channel_numbers: tuple[int, ...], rates: Rates
    ) -> None:
        self.rates = rates
        self._outputs, self._display, self._numbers = outputs, display, channel_numbers
        self._epochs = 0
        self._velocities_m_s: list[float] = []

    def take(self, results: Iterable[Result | UnitReport]) -> None:
        written = [shown for found in results for shown in self._written(found)]
        for result in written:
            if isinstance(result, Notice):
                (terminal.warn if result.is_warning else terminal.note)(result.text)
            elif isinstance(result, StreamEpoch | UnitReport | GridQuality):
                self._display.show(result)
        self._display.refresh()

    def _written(self, result: Result | UnitReport) -> Iterable[Result | UnitReport]:
        if isinstance(result, UnitActivity):
            self._outputs.write_discharges(result)
            return self.rates.take(result)
        if isinstance(result, StreamEpoch):
            self._outputs.write_epoch(result, self._numbers)
            self._epochs += 1
            self._velocities_m_s += [result.cv_m_s] * result.valid
        return [result]

    def summarise(self) -> None:
        if counts := self.rates.counts:
            terminal.note(f"Discharges: {counts.total()}, of {len(counts)} units.")
        valid = self._velocities_m_s
        median = f", median {statistics.median(valid):.2f} m/s" if valid else ""
        terminal.note(f"Epochs: {len(valid)} of {self._epochs} valid{median}.")


@contextmanager
def _stopping_on_signals(stop: Stop) -> Iterator[None]:
    """A signal only sets a flag, so it cannot fall between receiving a sample and storing it."""

    def handler(*_: object) -> None:
        stop.wanted = True

    numbers = [getattr(signal, name) for name in _ENDING_SIGNALS if hasattr(signal, name)]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
        numbers.remove(signal.SIGHUP)  # under nohup
    before = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)
