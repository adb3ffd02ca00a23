"""The series files that a case names, each read once."""

import os
from functools import lru_cache

from petri.case.series import SeriesFile
from sim.inputs.series import Series, SeriesSpec, read_series


def spec_of(source: SeriesFile) -> SeriesSpec:
    return SeriesSpec(**{name: getattr(source, name) for name in SeriesFile.model_fields})


def series_of(source: SeriesFile, key: str, case_timezone: str) -> Series:
    spec = spec_of(source)
    status = os.stat(spec.file) if os.path.isfile(spec.file) else None
    return _read_once(spec, key, case_timezone, status and (status.st_mtime_ns, status.st_size))


@lru_cache(maxsize=8)
def _read_once(spec: SeriesSpec, key: str, case_timezone: str, version: object) -> Series:
    return read_series(spec, key, case_timezone=case_timezone)
