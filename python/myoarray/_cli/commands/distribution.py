"""``myoarray distribution``"""

from pathlib import Path
from typing import Annotated, cast

from myoarray._cli import terminal
from myoarray._cli.analysis import PlacementOption, shared_placement
from myoarray._cli.declaring import Option, Output
from myoarray._cli.reading import ReadOptions, RecordingPath, with_read_options
from myoarray._cli.terminal import JsonFlag, OverwriteFlag, number
from myoarray._distribution.analysis import Method, velocity_distribution
from myoarray._distribution.description import distribution_data
from myoarray._distribution.results import WEIGHT_COLUMNS, VelocityDistribution
from myoarray._model.errors import InputError
from myoarray._output.files import check_writable, whole_file
from myoarray._output.tables import write_csv

_BAR_WIDTH = 40


@with_read_options
def command(
    path: RecordingPath,
    reading: ReadOptions,
    method: Annotated[
        str, Option(help="mixture, or impulse_response for Hassan et al. 2013.")
    ] = "mixture",
    placement_from: PlacementOption = None,
    bootstrap: Annotated[int, Option(help="Resamples for the band; 0 for none.")] = 100,
    seed: Annotated[
        int, Option(help="Random seed of the bootstrap; the same seed gives the same band.")
    ] = 0,
    output: Annotated[
        Path | None, Output("--output", "-o", help="Write the weights to this .csv file.")
    ] = None,
    json: JsonFlag = False,
    overwrite: OverwriteFlag = False,
) -> None:
    """Estimate the distribution of conduction velocities.

    Velocities are weighted by their power at the skin, so large and shallow motor units count most.

    Examples:
        myoarray distribution trial.otb+ --start-s 8 --stop-s 24 -o weights.csv
    """
    if output is not None:
        if output.suffix.lower() != ".csv":
            raise InputError(f"The output must end in .csv, got {output}.")
        check_writable(output, overwrite=overwrite)
    recording = reading.read(path)
    result = velocity_distribution(
        recording,
        placement=shared_placement(placement_from, reading),
        method=cast(Method, method),
        bootstrap=bootstrap,
        seed=seed,
    )
    for caution in result.cautions:
        terminal.warn(caution)
    if output is not None:
        with whole_file(output, overwrite=overwrite) as scratch:
            write_csv(
                scratch,
                WEIGHT_COLUMNS,
                zip(*(getattr(result, c) for c in WEIGHT_COLUMNS), strict=True),
            )
        terminal.note(f"Wrote {output}")
    if json:
        terminal.print_json(distribution_data(result, recording.channel_numbers))
    elif result.valid:
        _print_summary(result, [recording.channel_numbers[c] for c in result.channels])
    else:
        terminal.say(f"No distribution: {result.reason}.")


def _print_summary(result: VelocityDistribution, channels: list[int]) -> None:
    facts = {
        "Mean": f"{result.mean_m_s:.2f} m/s",
        "SD": f"{result.sd_m_s:.2f} m/s",
        "Quantiles": ", ".join(f"{q:.0%} {v:.2f}" for q, v in result.quantiles_m_s.items()),
        "Fit": number(result.fit),
        "Channels": ",".join(map(str, channels)),
    }
    if result.method == "mixture":
        facts["Not propagating"] = (
            f"{result.non_propagating_share:.0%} of the power (noise {result.noise_share:.0%})"
        )
    terminal.print_facts(facts)

    # Wider bins keep the histogram short.
    steps = 2 if result.method == "mixture" else 10
    centres = result.velocity_m_s.reshape(-1, steps).mean(axis=1)
    shares = result.weight.reshape(-1, steps).sum(axis=1)
    shown = (shares >= 0.005).nonzero()[0]
    terminal.say()
    terminal.print_table(
        ("m/s", "Power", ""),
        (
            (
                number(centres[i]),
                f"{shares[i]:.0%}",
                "#" * round(_BAR_WIDTH * shares[i] / shares.max()),
            )
            for i in range(shown[0], shown[-1] + 1)
        ),
        text_last=True,
    )
