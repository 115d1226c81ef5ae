"""What an output's template gives to a config: its keys, and the period of its run."""

import datetime as dt

import numpy as np

from surgeforce.config.schema import Config, Output
from surgeforce.config.weather import Period
from surgeforce.core.errors import InputError
from surgeforce.core.times import format_time
from surgeforce.formats.model_folder import NO_TIME, Template, WeatherPeriod
from surgeforce.formats.templates import template_of


def with_templates(config: Config) -> Config:
    """The config as if the user had written out all that its templates say."""
    outputs, periods, notices = [], list[WeatherPeriod](), [*config.notices]
    asked = _asked(config.time)
    for index, output in enumerate(config.outputs):
        with config.at("outputs", index, "template"):
            if template := template_of(output):
                for other in config.outputs:
                    _require_apart(other, template)
                output = output.model_copy(update=template.output_keys(output))
                period, found = template.period.complete(asked, template.folder)
                if periods and period != periods[0]:
                    raise InputError(
                        "its run has another period than that of an earlier output's template, "
                        "and a config has one. Give each template a case of its own."
                    )
                periods.append(period)
                notices += found
        outputs.append(output)
    if not periods:
        return config
    with config.at("time"):
        filled = config.as_case(config.case, outputs=outputs, time=_time(config.time, periods[0]))
    filled._notices = notices
    return filled


def template_ends(config: Config, start: np.datetime64) -> list[np.datetime64]:
    """When each template's run would end, if nothing dated it but the start of the weather."""
    spin_up = _asked(config.time).spin_up
    templates = filter(None, map(template_of, config.outputs))
    return [start - spin_up + template.period.length for template in templates]


def _asked(given: Period) -> WeatherPeriod:
    start, end = (np.datetime64(time, "s") if time else None for time in (given.start, given.end))
    return WeatherPeriod(start, end, np.timedelta64(given.spin_up or NO_TIME, "s"))


def _require_apart(output: Output, template: Template) -> None:
    if output.path.resolve().is_relative_to(template.folder.resolve()):
        raise InputError(
            f"the output {output.path} would be written in the template {template.folder}, which "
            "is never changed. Choose a path outside it."
        )


def _time(given: Period, period: WeatherPeriod) -> Period:
    start, end, spin_up = period
    if start is not None and end is not None:
        if end <= start:
            raise InputError(
                f"with the template's period, the weather would begin at {format_time(start)} and "
                f"end at {format_time(end)}. Set time.start and time.end."
            )
        if given.end is None and isinstance(given.step, dt.timedelta):
            # The last record must not come before the run's end.
            end += (start - end) % np.timedelta64(given.step).astype("timedelta64[s]")
    times = {
        "start": None if start is None else start.item(),
        "end": None if end is None else end.item(),
        "spin_up": spin_up.item() or None,
    }
    return given.model_copy(update=times)
