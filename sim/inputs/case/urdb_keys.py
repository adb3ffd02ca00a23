"""Putting the record that `prices.urdb` names into a case's own keys, before these are checked."""

from pathlib import Path
from typing import Any

from pydantic import ValidationError

from petri.case.tariff import UrdbFile
from sim.inputs.case.keys import CASE
from sim.inputs.case.values import tidy
from sim.inputs.series import currency_code
from sim.inputs.urdb import RateRecord, read_rates, read_record


def expand_urdb(data: dict[str, Any]) -> list[str]:
    """Gives notices. Faulty keys are left as they are, for the schema to refuse."""
    prices = data.get("prices")
    if not isinstance(prices, dict):
        return []
    try:
        source = UrdbFile.model_validate(prices.get("urdb", {}))
    except ValidationError:
        return []
    grid = tidy(data.get("grid", {}), CASE.child("grid"), Path())
    if not (source.file and isinstance(grid, dict) and isinstance(grid.get("export", {}), dict)):
        return []
    record = read_record(source.file, source.label)
    rates = read_rates(record, source.tier, _exchange_rate(record, source, data.get("currency")))
    data["grid"], export = grid, grid.setdefault("export", {})
    own_export = grid.get("export_price") or export.get("file")
    if own_export and rates.export:
        record.note("its export prices were left out, since the case gives its own.")
    del prices["urdb"]
    replaced = []
    for name, table, key, value in (
        ("prices", prices, "tariff", rates.tariff),
        ("prices", prices, "fixed_per_month", rates.fixed_per_month),
        ("prices", prices, "fixed_per_day", rates.fixed_per_day),
        ("grid", grid, "demand_charge_per_kw", 0.0),
        ("grid", grid, "demand_charges", rates.demand_charges),
        ("grid.export", export, "tariff", {} if own_export else rates.export),
    ):
        replaced += [f"{name}.{key}"] if table.get(key) else []
        table[key] = tidy(value, CASE.at((*name.split("."), key)), Path())
    if replaced:
        record.note(f"takes the place of the case's {', '.join(replaced)}.")
    return list(dict.fromkeys(record.notices))


def _exchange_rate(record: RateRecord, source: UrdbFile, currency: Any) -> float:
    if source.exchange_rate or not isinstance(currency, str):
        return source.exchange_rate or 1.0
    if (country := record.text("country", "USA")).upper() not in ("USA", "US"):
        record.note(f"is for {country}, and names no currency. It was read in {currency}.")
    elif currency_code(currency) not in ("USD", "$"):
        raise record.error(
            f"is in USD, but the case is in {currency}. Set prices.urdb.exchange_rate to what "
            f"1 USD is worth in {currency}."
        )
    return 1.0
